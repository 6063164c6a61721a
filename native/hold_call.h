// `lock` and `tempDir`. What they hold belongs to the addon, and not to a JavaScript object, so no
// garbage collection lets it go, and the end of its worker does.
#pragma once

#include <atomic>
#include <map>
#include <memory>

#include "async/dispatcher.h"
#include "core/lock/hold.h"

namespace unlinkat_addon {

// On the JavaScript thread alone.
class Holds {
 public:
  // Its description for lib/, with a ticket.
  Napi::Value add(Napi::Env env, std::unique_ptr<Hold> hold);

  // Null for a ticket that is not in use.
  const Hold* find(const Napi::Value& ticket) const;
  std::unique_ptr<Hold> take(const Napi::Value& ticket);

 private:
  std::map<uint32_t, std::unique_ptr<Hold>> byTicket_;
  uint32_t lastTicket_ = 0;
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
  std::optional<Clock::time_point> alarm_;
};

class TakeCall final : public PollingCall {
 public:
  TakeCall(const Napi::Value& request, Holds& holds, Dispatcher* dispatcher);
  Napi::Value result(Napi::Env env) override;

 private:
  bool attempt() override;

  Holds& holds_;
  const bool isDirectory_;
  const Clock::time_point deadline_;
  std::unique_ptr<Hold> hold_;
  Error error_{ECANCELED};
};

class ReleaseCall final : public PollingCall {
 public:
  ReleaseCall(const Napi::Value& ticket, Holds& holds, Dispatcher* dispatcher);
  Napi::Value result(Napi::Env env) override;

 private:
  bool attempt() override;

  std::unique_ptr<Hold> hold_;
  std::optional<Clock::time_point> deadline_;
  Error error_{ECANCELED};
};

}  // namespace unlinkat_addon
