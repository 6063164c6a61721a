#include "async/gate.h"

#include <algorithm>

namespace unlinkat_addon {

void Gate::join(Call* call, size_t capacity) {
  const std::lock_guard lock(mutex_);
  if (line_.empty() && hasRoomFor({call, capacity})) return inside_.push_back({call, capacity});
  line_.push_back({call, capacity});
  if (line_.size() > 1) return;
  for (const Guest& other : inside_) queue_.wake(other.call);
}

bool Gate::hasLine() {
  const std::lock_guard lock(mutex_);
  return !line_.empty();
}

bool Gate::hasLetIn(const Call* call) {
  const std::lock_guard lock(mutex_);
  return std::find(inside_.begin(), inside_.end(), call) != inside_.end();
}

void Gate::leave(const Call* call) {
  const std::lock_guard lock(mutex_);
  const auto place = std::find(inside_.begin(), inside_.end(), call);
  if (place == inside_.end()) {
    line_.erase(std::find(line_.begin(), line_.end(), call));
  } else {
    inside_.erase(place);
  }
  for (; !line_.empty() && hasRoomFor(line_.front()); line_.pop_front()) {
    inside_.push_back(line_.front());
    queue_.wake(line_.front().call);
  }
}

bool Gate::hasRoomFor(const Guest& guest) const {
  const auto agrees = [&](const Guest& one) { return inside_.size() < one.capacity; };
  return agrees(guest) && std::all_of(inside_.begin(), inside_.end(), agrees);
}

}  // namespace unlinkat_addon
