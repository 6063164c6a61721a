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
    // Someone else has the call, and will give it back with Queue::resume or Queue::finish.
    Nothing,
  };

  Call() = default;
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  virtual ~Call() = default;

  // On a pool thread.
  virtual Next run() = 0;

  // On the JavaScript thread: end as soon as possible. The result is still delivered.
  virtual void cancel() {}

  // On the JavaScript thread, after Queue::notify.
  virtual void onNotice(Napi::Env /*env*/) {}

  // On the JavaScript thread: the argument for the call's callback.
  virtual Napi::Value result(Napi::Env env) = 0;

 private:
  friend class Dispatcher;
  size_t slot_ = 0;
};

}  // namespace unlinkat_addon
