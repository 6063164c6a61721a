// A thread that is joined on destruction. Unlike std::thread, failing to start is not an exception.
#pragma once

#include <pthread.h>

#include <functional>
#include <mutex>
#include <utility>

#include "core/base/result.h"

namespace unlinkat_addon {

class Thread {
 public:
  Thread() = default;
  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;
  ~Thread() {
    if (started_) pthread_join(id_, nullptr);
  }

  // At most once.
  Error start(std::function<void()> body) {
    const std::lock_guard lock(starting_);
    body_ = std::move(body);
    const Error error(pthread_create(&id_, nullptr, run, this));
    started_ = !error;
    return error;
  }

 private:
  static void* run(void* data) {
    auto* self = static_cast<Thread*>(data);
    // The body may lead another thread to destroy this object, so start() must be over first.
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
