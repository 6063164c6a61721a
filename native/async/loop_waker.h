// Wakes the JavaScript thread from any other.
#pragma once

#include <napi.h>

#include <array>
#include <functional>

namespace unlinkat_addon {

class LoopWaker {
 public:
  // `answer` runs on the JavaScript thread, once for each ring, and `goOn` for each ringAgain().
  LoopWaker(Napi::Env env, std::function<void()> answer, std::function<void()> goOn);

  // Rings must not overlap, nor come after the environment has begun its clean-up hooks.
  void ring();

  // On the JavaScript thread. Node runs the queued ticks and microtasks before it answers.
  void ringAgain();

  // On the JavaScript thread.
  void keepLoopAlive(bool alive);

 private:
  static void onRing(napi_env env, napi_value function, void* context, void* data);

  Napi::Env env_;
  std::function<void()> answer_;
  std::function<void()> goOn_;
  // Node answers a thread-safe function that is rung during its own answer at once, up to a
  // thousand times. Ringing two in turn lets timers and I/O in between.
  std::array<napi_threadsafe_function, 2> bells_{};
  napi_threadsafe_function ownBell_ = nullptr;
  size_t rings_ = 0;
  bool alive_ = false;
};

}  // namespace unlinkat_addon
