// An rm. A small async one is done on the pool, and a large one moves to a thread of its own.
#pragma once

#include <atomic>
#include <optional>

#include "async/call.h"
#include "async/dispatcher.h"
#include "core/base/thread.h"
#include "core/rm/removal.h"

namespace unlinkat_addon {

// It is in `running` meanwhile, since a callback of its own can end the process.
Napi::Value rmNow(const Napi::Value& request, std::vector<Removal*>& running);

class RmCall final : public Call {
 public:
  RmCall(const Napi::Value& request, Dispatcher& dispatcher);

  Next run() override;
  void cancel() override;
  void onReply(const Napi::Value& reply) override;
  void onNotice(Napi::Env env) override;
  Napi::Value result(Napi::Env env) override;

 private:
  enum class Caller : uint8_t { Unasked, Asked, Present };

  bool callerIsPresent();
  bool hasTurn();
  Next moveToThread();
  Next await(Removal::Need need);
  void pulse();
  void notify();

  Removal removal_;
  Dispatcher& dispatcher_;
  Napi::FunctionReference onProgress_;
  Napi::FunctionReference onLetters_;
  const bool reportsProgress_;
  Clock::time_point nextProgress_;
  std::atomic<bool> progressIsDue_{false};
  std::atomic<bool> noticeIsQueued_{false};
  std::atomic<Caller> caller_{Caller::Unasked};
  // Since the call last looked, the caller has taken letters or answered.
  std::atomic<bool> hasNews_{false};
  bool awaitsCaller_ = false;
  bool isAtGate_ = false;
  std::optional<Clock::time_point> alarm_;
  // Last, so that it is joined before anything that it uses is destroyed.
  std::optional<Thread> thread_;
};

}  // namespace unlinkat_addon
