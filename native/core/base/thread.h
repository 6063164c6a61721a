// A thread that is joined on destruction, and the clock for timeouts. std::thread will not do,
// since it throws when it cannot start, and the addon is built without exceptions.
#pragma once

#include <pthread.h>

#include <chrono>
#include <functional>
#include <mutex>

#include "core/base/result.h"

namespace unlinkat_addon {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;
using std::chrono::milliseconds;

class Thread {
 public:
  ~Thread();

  // Does nothing if the thread has been started.
  Error start(std::function<void()> body);

 private:
  static void* run(void* data);

  std::mutex starting_;
  std::function<void()> body_;
  pthread_t id_{};
  bool started_ = false;
};

}  // namespace unlinkat_addon
