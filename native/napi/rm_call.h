// An rm. A small async one is done on the pool, and a large one moves to a thread of its own.
#pragma once

#include <atomic>
#include <optional>

#include "async/call.h"
#include "async/dispatcher.h"
#include "core/base/thread.h"
#include "core/lock/file_lock.h"
#include "core/rm/removal.h"

namespace unlinkat_addon {

// It is in `running` meanwhile, since a callback of its own can end the process. `hold` is
// the temporary directory that is to be removed, or null.
Napi::Value rmNow(const Napi::Value& request, const FileLock* fileLock,
                  std::vector<Removal*>& running);

class RmCall final : public Call {
 public:
  RmCall(const Napi::Value& request, const FileLock* fileLock, Dispatcher& dispatcher);

  Next run() override;
  void cancel() override;
  void onReply(const Napi::Value& reply) override;
  void onNotify(Napi::Env env) override;
  Napi::Value result(Napi::Env env) override;

 private:
  enum class Caller : uint8_t { Unasked, Asked, Present };

  bool callerIsPresent();
  bool hasPermit();
  Next moveToThread();
  Next await(Removal::Need need);
  void onInterval();
  void notify();

  Removal removal_;
  Dispatcher& dispatcher_;
  Napi::FunctionReference onProgress_;
  Napi::FunctionReference onEvents_;
  const bool reportsProgress_;
  Clock::time_point nextProgress_;
  std::atomic<bool> progressIsDue_{false};
  std::atomic<bool> noticeIsQueued_{false};
  std::atomic<Caller> caller_{Caller::Unasked};
  // Since the call last looked, the caller has taken letters or answered.
  std::atomic<bool> hasNews_{false};
  // What the call waits for. A new one is as one whose time has come.
  Removal::Need need_ = Removal::Need::Time;
  bool hasRequestedPermit_ = false;
  // Last, so that it is joined before anything that it uses is destroyed.
  std::optional<Thread> thread_;
};

}  // namespace unlinkat_addon
