#include "async/semaphore.h"

#include <algorithm>

namespace unlinkat_addon {

void Semaphore::join(Call* call, size_t capacity) {
  const std::lock_guard lock(mutex_);
  if (waiters_.empty() && hasRoomFor({call, capacity})) return holders_.push_back({call, capacity});
  waiters_.push_back({call, capacity});
  if (waiters_.size() > 1) return;
  for (const Waiter& other : holders_) queue_.wake(other.call);
}

bool Semaphore::hasWaiters() {
  const std::lock_guard lock(mutex_);
  return !waiters_.empty();
}

bool Semaphore::hasPermit(const Call* call) {
  const std::lock_guard lock(mutex_);
  return std::find(holders_.begin(), holders_.end(), call) != holders_.end();
}

void Semaphore::leave(const Call* call) {
  const std::lock_guard lock(mutex_);
  const auto holder = std::find(holders_.begin(), holders_.end(), call);
  if (holder == holders_.end()) {
    waiters_.erase(std::find(waiters_.begin(), waiters_.end(), call));
  } else {
    holders_.erase(holder);
  }
  for (; !waiters_.empty() && hasRoomFor(waiters_.front()); waiters_.pop_front()) {
    holders_.push_back(waiters_.front());
    queue_.wake(waiters_.front().call);
  }
}

bool Semaphore::hasRoomFor(const Waiter& waiter) const {
  const auto agrees = [&](const Waiter& one) { return holders_.size() < one.capacity; };
  return agrees(waiter) && std::all_of(holders_.begin(), holders_.end(), agrees);
}

}  // namespace unlinkat_addon
