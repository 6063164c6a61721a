#include "core/base/thread.h"

#include <pthread.h>

#include <functional>
#include <mutex>
#include <utility>

#include "core/base/result.h"

namespace unlinkat_addon {

Thread::~Thread() {
  if (started_) pthread_join(id_, nullptr);
}

Error Thread::start(std::function<void()> body) {
  const std::lock_guard lock(starting_);
  if (started_) return {};
  body_ = std::move(body);
  const Error error(pthread_create(&id_, nullptr, run, this));
  started_ = !error;
  return error;
}

void* Thread::run(void* data) {
  auto* self = static_cast<Thread*>(data);
  // The body may lead another thread to destroy this object, so start() must return first.
  self->starting_.lock();
  self->starting_.unlock();
  self->body_();
  return nullptr;
}

}  // namespace unlinkat_addon
