// `lock` and `tempDir`. What they hold belongs to the addon, and not to a JavaScript object, so no
// garbage collection lets it go, and the end of its worker does.
#pragma once

#include <atomic>
#include <map>
#include <memory>

#include "async/dispatcher.h"
#include "core/lock/file_lock.h"

namespace unlinkat_addon {

// On the JavaScript thread alone.
class LockTable {
 public:
  // Its description for lib/, with a ticket.
  Napi::Value add(Napi::Env env, std::unique_ptr<FileLock> fileLock);

  // Null for a ticket that is not in use.
  const FileLock* find(const Napi::Value& id) const;
  std::unique_ptr<FileLock> take(const Napi::Value& id);

 private:
  std::map<uint32_t, std::unique_ptr<FileLock>> byId_;
  uint32_t lastId_ = 0;
};

// A call that tries until it is over. flock(2) has no time limit, so each wait is a poll.
class PollingCall : public Call {
 public:
  // Without a dispatcher it is for runNow().
  explicit PollingCall(Dispatcher* dispatcher) : dispatcher_(dispatcher) {}

  Napi::Value runNow(Napi::Env env);
  Next run() final;
  void cancel() final;

 protected:
  // False if it is to be tried again.
  virtual bool attempt() = 0;

  [[nodiscard]] bool isCancelled() const { return isCancelled_; }

 private:
  Clock::duration nextPause();

  Dispatcher* dispatcher_;
  std::atomic<bool> isCancelled_{false};
  microseconds pause_{0};
};

class TakeCall final : public PollingCall {
 public:
  TakeCall(const Napi::Value& request, LockTable& locks, Dispatcher* dispatcher);
  Napi::Value result(Napi::Env env) override;

 private:
  bool attempt() override;

  LockTable& locks_;
  const bool isDirectory_;
  const Clock::time_point deadline_;
  std::unique_ptr<FileLock> fileLock_;
  Error error_{ECANCELED};
};

class ReleaseCall final : public PollingCall {
 public:
  ReleaseCall(const Napi::Value& id, LockTable& locks, Dispatcher* dispatcher);
  Napi::Value result(Napi::Env env) override;

 private:
  bool attempt() override;

  std::unique_ptr<FileLock> fileLock_;
  std::optional<Clock::time_point> deadline_;
  Error error_{ECANCELED};
};

}  // namespace unlinkat_addon
