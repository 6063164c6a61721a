#include "async/semaphore.h"

#include <algorithm>
#include <cstddef>
#include <mutex>

#include "async/call.h"

namespace unlinkat_addon {

void Semaphore::request(Call* call, size_t capacity) {
  const std::lock_guard lock(mutex_);
  if (waiters_.empty() && hasRoomFor({call, capacity})) return holders_.push_back({call, capacity});
  waiters_.push_back({call, capacity});
  if (waiters_.size() > 1) return;
  // The first waiter wakes the holders, so that one that only waits for `keep` can release.
  for (const Request& holder : holders_) queue_.wake(holder.call);
}

bool Semaphore::hasPermit(const Call* call) {
  const std::lock_guard lock(mutex_);
  return std::find(holders_.begin(), holders_.end(), call) != holders_.end();
}

bool Semaphore::hasWaiters() {
  const std::lock_guard lock(mutex_);
  return !waiters_.empty();
}

void Semaphore::release(const Call* call) {
  const std::lock_guard lock(mutex_);
  const auto holder = std::find(holders_.begin(), holders_.end(), call);
  if (holder != holders_.end()) {
    holders_.erase(holder);
  } else {
    waiters_.erase(std::find(waiters_.begin(), waiters_.end(), call));
  }
  for (; !waiters_.empty() && hasRoomFor(waiters_.front()); waiters_.pop_front()) {
    holders_.push_back(waiters_.front());
    queue_.wake(waiters_.front().call);
  }
}

bool Semaphore::hasRoomFor(const Request& next) const {
  const auto allowsMore = [&](const Request& one) { return holders_.size() < one.capacity; };
  return allowsMore(next) && std::all_of(holders_.begin(), holders_.end(), allowsMore);
}

}  // namespace unlinkat_addon
