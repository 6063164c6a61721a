#include "async/timer.h"

namespace unlinkat_addon {

Timer::~Timer() {
  const std::lock_guard lock(mutex_);
  isOver_ = true;
  changed_.notify_one();
}

Error Timer::set(Call* call, Clock::time_point time) {
  const std::lock_guard lock(mutex_);
  if (!isWatching_) {
    if (const Error error = thread_.start([this] { watch(); })) return error;
    isWatching_ = true;
  }
  settings_.emplace(time, call);
  changed_.notify_one();
  return {};
}

void Timer::clear(Call* call, Clock::time_point time) {
  const std::lock_guard lock(mutex_);
  settings_.erase({time, call});
}

void Timer::watch() {
  std::unique_lock lock(mutex_);
  while (!isOver_) {
    if (settings_.empty()) {
      changed_.wait(lock);
    } else if (const auto [time, call] = *settings_.begin(); Clock::now() < time) {
      changed_.wait_until(lock, time);
    } else {
      settings_.erase(settings_.begin());
      queue_.wake(call);
    }
  }
}

}  // namespace unlinkat_addon
