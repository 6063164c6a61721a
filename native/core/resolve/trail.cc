#include "core/resolve/trail.h"

#include <limits>
#include <utility>

namespace unlinkat_addon {

Trail::Trail(DirectoryRef base, size_t capacity, Opener open)
    : held_{{0, std::move(base)}}, capacity_(capacity), open_(std::move(open)) {}

Error Trail::push(const std::string& name) {
  if (const Error error = tip().error()) return error;
  if (const Error error = holdNext(name, depth() + 1)) return error;
  names_.push_back(name);
  return {};
}

void Trail::pushOpened(const std::string& name, DirectoryRef directory) {
  if (held_.size() > capacity_) letOneGo(depth() + 1);
  names_.push_back(name);
  held_.push_back({depth(), std::move(directory)});
}

void Trail::pop() {
  if (held_.back().depth == depth()) held_.pop_back();
  names_.pop_back();
}

Result<DirectoryRef> Trail::tip() {
  while (held_.back().depth < depth()) {
    if (const Error error = holdNext(names_[held_.back().depth], depth())) return error;
  }
  return held_.back().directory;
}

Error Trail::holdNext(const std::string& name, size_t goal) {
  if (held_.size() > capacity_) letOneGo(goal);
  for (;;) {
    Result<DirectoryRef> next = open_(held_.back().directory->fd(), name, held_.back().depth + 1);
    if (next) {
      held_.push_back({held_.back().depth + 1, std::move(*next)});
      return {};
    }
    const bool hasSpare = held_.size() > 2;
    if (!lacksDescriptors(next.error()) || !hasSpare) return next.error();
    letOneGo(goal);
  }
}

// Drops the one that leaves the smallest gap for its distance from `goal`. Gaps then grow
// geometrically toward the base, which keeps the way back close to linear in the depth.
void Trail::letOneGo(size_t goal) {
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
}

}  // namespace unlinkat_addon
