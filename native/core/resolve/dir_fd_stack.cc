#include "core/resolve/dir_fd_stack.h"

#include <limits>
#include <utility>

namespace unlinkat_addon {

Result<FdRef> DirFdStack::reach(size_t depth, const Opener& open) {
  while (held_.back().depth < depth) {
    if (held_.size() > capacity_) evictOne(depth);
    Result<FdRef> next = open(held_.back().directory->fd(), held_.back().depth + 1);
    if (next) {
      push(held_.back().depth + 1, std::move(*next));
    } else if (!isOutOfFds(next.error()) || !evictOne(depth)) {
      return next;
    }
  }
  return held_.back().directory;
}

Result<FdRef> DirFdStack::openInLast(const std::function<Result<FdRef>(int dir)>& open) {
  for (;;) {
    Result<FdRef> opened = open(held_.back().directory->fd());
    if (!isOutOfFds(opened.error()) || !evictOne(held_.back().depth)) return opened;
  }
}

void DirFdStack::backTo(size_t depth) {
  while (!held_.empty() && held_.back().depth > depth) held_.pop_back();
}

// Drops the one that leaves the smallest gap for its distance from `goal`. Gaps then grow
// geometrically toward the base, which keeps the way back close to linear in the depth.
bool DirFdStack::evictOne(size_t goal) {
  if (held_.size() <= 2) return false;
  auto cheapest = held_.begin() + 1;
  double lowestCost = std::numeric_limits<double>::infinity();
  for (auto held = held_.begin() + 1; held + 1 != held_.end(); ++held) {
    const size_t gap = held[1].depth - held[-1].depth;
    const double cost = static_cast<double>(gap) / static_cast<double>(goal - held[1].depth + 1);
    if (cost < lowestCost) {
      lowestCost = cost;
      cheapest = held;
    }
  }
  held_.erase(cheapest);
  return true;
}

}  // namespace unlinkat_addon
