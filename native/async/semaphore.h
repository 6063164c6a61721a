// Limits how many calls remove trees at once, which bounds their threads and fds. Waiters get their
// permits in order, and sleep in the Queue meanwhile. It is thread-safe.
#pragma once

#include <algorithm>
#include <vector>

#include "async/queue.h"

namespace unlinkat_addon {

class Semaphore {
 public:
  explicit Semaphore(Queue& queue) : queue_(queue) {}

  // Does not block. If the call must wait, it is woken when it has its permit. While it holds the
  // permit, no more than `capacity` calls hold one.
  void request(Call* call, size_t capacity) {
    const std::lock_guard lock(mutex_);
    if (waiters_.empty() && hasRoomFor({call, capacity}))
      return holders_.push_back({call, capacity});
    waiters_.push_back({call, capacity});
    if (waiters_.size() > 1) return;
    // The first waiter wakes the holders, so that one that only waits for `keep` can release.
    for (const Request& holder : holders_) queue_.wake(holder.call);
  }

  [[nodiscard]] bool hasPermit(const Call* call) {
    const std::lock_guard lock(mutex_);
    return std::find(holders_.begin(), holders_.end(), call) != holders_.end();
  }

  [[nodiscard]] bool hasWaiters() {
    const std::lock_guard lock(mutex_);
    return !waiters_.empty();
  }

  // Releases the call's permit, or withdraws its request.
  void release(const Call* call) {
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

 private:
  struct Request {
    Call* call;
    size_t capacity;

    bool operator==(const Call* other) const { return call == other; }
  };

  [[nodiscard]] bool hasRoomFor(const Request& next) const {
    const auto allowsMore = [&](const Request& one) { return holders_.size() < one.capacity; };
    return allowsMore(next) && std::all_of(holders_.begin(), holders_.end(), allowsMore);
  }

  Queue& queue_;
  std::mutex mutex_;
  std::vector<Request> holders_;
  std::deque<Request> waiters_;
};

}  // namespace unlinkat_addon
