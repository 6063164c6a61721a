// Limits how many calls remove trees at once, which bounds their threads and fds. Waiters get their
// permits in order, and sleep in the Queue meanwhile. It is thread-safe.
#pragma once

#include <cstddef>
#include <deque>
#include <mutex>
#include <vector>

#include "async/call.h"
#include "async/queue.h"

namespace unlinkat_addon {

class Semaphore {
 public:
  explicit Semaphore(Queue& queue) : queue_(queue) {}

  // Does not block. If the call must wait, it is woken when it has its permit. While it holds the
  // permit, no more than `capacity` calls hold one.
  void request(Call* call, size_t capacity);

  [[nodiscard]] bool hasPermit(const Call* call);

  [[nodiscard]] bool hasWaiters();

  // Releases the call's permit, or withdraws its request.
  void release(const Call* call);

 private:
  struct Request {
    Call* call;
    size_t capacity;

    bool operator==(const Call* other) const { return call == other; }
  };

  [[nodiscard]] bool hasRoomFor(const Request& next) const;

  Queue& queue_;
  std::mutex mutex_;
  std::vector<Request> holders_;
  std::deque<Request> waiters_;
};

}  // namespace unlinkat_addon
