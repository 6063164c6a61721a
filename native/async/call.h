// An async call, from its submission to the delivery of its result.
#pragma once

#include <napi.h>

#include <cstdint>

namespace unlinkat_addon {

// A call is made and destroyed on the JavaScript thread. Other threads only borrow it.
class Call {
 public:
  enum class Next : uint8_t {
    Deliver,
    RunAgainShortly,
    // Until Queue::wake, which anyone may call early, late or for no reason.
    Sleep,
    // Another thread has the call, and will give it back with Queue::giveBack.
    Elsewhere,
  };

  Call() = default;
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  virtual ~Call() = default;

  // On a pool thread.
  virtual Next run() = 0;

  // On the JavaScript thread: end as soon as possible. The result is still delivered.
  virtual void cancel() {}

  // On the JavaScript thread: what JavaScript replies to a notice.
  virtual void onReply(const Napi::Value& /*reply*/) {}

  // On the JavaScript thread, after Queue::notify.
  virtual void onNotice(Napi::Env /*env*/) {}

  // On the JavaScript thread: the argument for the call's callback.
  virtual Napi::Value result(Napi::Env env) = 0;

 private:
  enum class Phase : uint8_t { Queued, Running, WokenWhileRunning, Asleep, Over };

  friend class Dispatcher;
  friend class Queue;
  Phase phase_ = Phase::Queued;
  size_t slot_ = 0;
};

}  // namespace unlinkat_addon
