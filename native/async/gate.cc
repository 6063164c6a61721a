#include "async/gate.h"

#include <algorithm>

namespace unlinkat_addon {

void Gate::join(Call* call, size_t capacity) {
  const std::lock_guard lock(mutex_);
  if (inside_.size() < capacity) {
    inside_.push_back(call);
    return;
  }
  line_.push_back(call);
  if (line_.size() > 1) return;
  for (Call* other : inside_) queue_.wake(other);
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
  } else if (line_.empty()) {
    inside_.erase(place);
  } else {
    *place = line_.front();
    line_.pop_front();
    queue_.wake(*place);
  }
}

}  // namespace unlinkat_addon
