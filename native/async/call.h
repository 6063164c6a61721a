// The base class of an async call, from its submission to the delivery of its result. A call is
// created and destroyed on the JavaScript thread, and other threads only borrow it.
#pragma once

#include <napi.h>

#include <cstdint>

#include "core/base/thread.h"

namespace unlinkat_addon {

class Call {
 public:
  enum class Next : uint8_t {
    Deliver,
    Sleep,        // Until wakeTime or Queue::wake. The call must allow for spurious wake-ups.
    OnOwnThread,  // That thread will pass the call to Queue::reschedule.
    OnJsThread,   // runOnJsThread() is to be called next.
  };

  virtual ~Call() = default;

  // Runs on the thread pool.
  virtual Next run() = 0;

  // The rest run on the JavaScript thread. result() gives the argument of the call's callback.
  virtual Napi::Value result(Napi::Env env) = 0;
  // Like run(), for a step that is safe only while no JavaScript runs.
  virtual Next runOnJsThread() { return run(); }
  // Asks the call to end soon. Its result is still delivered.
  virtual void cancel() {}
  // Runs after Queue::notify, so that a running call can talk to JavaScript.
  virtual void onNotify(Napi::Env /*env*/) {}
  virtual void onReply(const Napi::Value& /*reply*/) {}
  // If true, no other result is delivered until the microtasks of this one have run.
  [[nodiscard]] virtual bool isDeliveredAlone() const { return false; }

  // run() may set this before it returns Sleep. The queue clears it when the call wakes.
  Clock::time_point wakeTime;
  // A timer is never run. It is delivered as soon as it wakes, even if the thread pool is full.
  bool isTimer = false;

 private:
  friend class Dispatcher;
  friend class Queue;
  enum class Phase : uint8_t { Queued, Running, WokenWhileRunning, Asleep, Done };

  Phase phase_ = Phase::Running;
  uint32_t id_ = 0;
};

}  // namespace unlinkat_addon
