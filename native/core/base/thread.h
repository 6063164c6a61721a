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
  ~Thread() {
    if (started_) pthread_join(id_, nullptr);
  }

  // Does nothing if the thread has been started.
  Error start(std::function<void()> body) {
    const std::lock_guard lock(starting_);
    if (started_) return {};
    body_ = std::move(body);
    const Error error(pthread_create(&id_, nullptr, run, this));
    started_ = !error;
    return error;
  }

 private:
  static void* run(void* data) {
    auto* self = static_cast<Thread*>(data);
    // The body may lead another thread to destroy this object, so start() must return first.
    self->starting_.lock();
    self->starting_.unlock();
    self->body_();
    return nullptr;
  }

  std::mutex starting_;
  std::function<void()> body_;
  pthread_t id_{};
  bool started_ = false;
};

}  // namespace unlinkat_addon
