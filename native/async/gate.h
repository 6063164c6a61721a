// Lets only so many calls in at once, which bounds their threads and descriptors.
#pragma once

#include <deque>
#include <mutex>
#include <vector>

#include "async/queue.h"

namespace unlinkat_addon {

class Gate {
 public:
  explicit Gate(Queue& queue) : queue_(queue) {}

  // Joins the line. The call is woken once it is inside, unless that is at once.
  void join(Call* call, size_t capacity);

  [[nodiscard]] bool hasLetIn(const Call* call);

  // Those inside are woken when a line forms, so that one who only waits can make room.
  [[nodiscard]] bool hasLine();

  // From inside, or from the line.
  void leave(const Call* call);

 private:
  Queue& queue_;
  std::mutex mutex_;
  std::vector<Call*> inside_;
  std::deque<Call*> line_;
};

}  // namespace unlinkat_addon
