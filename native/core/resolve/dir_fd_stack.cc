#include "core/resolve/dir_fd_stack.h"

#include <algorithm>
#include <cstddef>

namespace unlinkat_addon {

void DirFdStack::popTo(size_t depth) {
  while (!slots_.empty() && slots_.back().depth > depth) slots_.pop_back();
}

// Closes the fd that leaves the smallest gap for its distance from depth `goal`. Gaps then grow
// geometrically toward the base, which keeps the cost of reopening near linear in the depth.
bool DirFdStack::evictOne(size_t goal) {
  if (slots_.size() <= 2) return false;
  const auto cost = [goal](const Slot* slot) {
    const size_t gap = slot[1].depth - slot[-1].depth;
    return static_cast<double>(gap) / static_cast<double>(goal - slot[1].depth + 1);
  };
  const auto isCheaper = [&](const Slot& a, const Slot& b) { return cost(&a) < cost(&b); };
  slots_.erase(std::min_element(slots_.begin() + 1, slots_.end() - 1, isCheaper));
  return true;
}

}  // namespace unlinkat_addon
