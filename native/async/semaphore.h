// Lets only so many calls in at once, which bounds their threads and descriptors.
#pragma once

#include <deque>
#include <mutex>
#include <vector>

#include "async/queue.h"

namespace unlinkat_addon {

class Semaphore {
 public:
  explicit Semaphore(Queue& queue) : queue_(queue) {}

  // Joins the line. The call is woken once it is inside, unless that is at once. While it is
  // there, no more than `capacity` calls are.
  void join(Call* call, size_t capacity);

  [[nodiscard]] bool hasPermit(const Call* call);

  // Those inside are woken when a line forms, so that one who only waits can make room.
  [[nodiscard]] bool hasWaiters();

  // From inside, or from the line.
  void leave(const Call* call);

 private:
  struct Waiter {
    Call* call;
    size_t capacity;

    bool operator==(const Call* other) const { return call == other; }
  };

  [[nodiscard]] bool hasRoomFor(const Waiter& waiter) const;

  Queue& queue_;
  std::mutex mutex_;
  std::vector<Waiter> holders_;
  std::deque<Waiter> waiters_;
};

}  // namespace unlinkat_addon
