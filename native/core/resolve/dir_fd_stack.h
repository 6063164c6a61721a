// The fds of the directories from a base down to the current one. They let a traversal go back up
// without the kernel's "..", which leads outside once a directory has been moved.
//
// Only a few stay open: many near the current directory, and ever fewer further up. A directory
// whose fd was closed is reopened by name, downward from the nearest open one above it.
#pragma once

#include <algorithm>
#include <vector>

#include "core/base/sys.h"

namespace unlinkat_addon {

class DirFdStack {
 public:
  struct Slot {
    size_t depth;
    FdRef directory;
  };

  // `base` has depth 0. At most `capacity` further fds are open at once.
  DirFdStack(FdRef base, size_t capacity) : slots_{{0, std::move(base)}}, capacity_(capacity) {}

  // Returns the directory at `depth`. Each missing level is opened by `open(parentFd, itsDepth)`,
  // which must not follow a symlink.
  template <typename Open>
  Result<FdRef> openTo(size_t depth, const Open& open) {
    while (slots_.back().depth < depth) {
      if (slots_.size() > capacity_) evictOne(depth);
      const size_t below = slots_.back().depth + 1;
      Result<FdRef> next = open(slots_.back().directory->fd(), below);
      if (next) push(below, *next);
      if (!next && (!isOutOfFds(next.error()) || !evictOne(depth))) return next;
    }
    return slots_.back().directory;
  }

  // Calls `open` with the deepest fd. After EMFILE it closes another fd, and tries again.
  template <typename Open>
  Result<FdRef> openInDeepest(const Open& open) {
    for (;;) {
      Result<FdRef> opened = open(slots_.back().directory->fd());
      if (!isOutOfFds(opened.error()) || !evictOne(slots_.back().depth)) return opened;
    }
  }

  void push(size_t depth, FdRef directory) { slots_.push_back({depth, std::move(directory)}); }
  void popTo(size_t depth) {
    while (!slots_.empty() && slots_.back().depth > depth) slots_.pop_back();
  }
  // After this, the base must be pushed again before anything is opened.
  void clear() { slots_.clear(); }

  // The open directories, from the base down.
  [[nodiscard]] const std::vector<Slot>& slots() const { return slots_; }

 private:
  // Closes the fd that leaves the smallest gap for its distance from depth `goal`. Gaps then grow
  // geometrically toward the base, which keeps the cost of reopening near linear in the depth.
  bool evictOne(size_t goal) {
    if (slots_.size() <= 2) return false;
    const auto cost = [goal](const Slot* slot) {
      const size_t gap = slot[1].depth - slot[-1].depth;
      return static_cast<double>(gap) / static_cast<double>(goal - slot[1].depth + 1);
    };
    const auto isCheaper = [&](const Slot& a, const Slot& b) { return cost(&a) < cost(&b); };
    slots_.erase(std::min_element(slots_.begin() + 1, slots_.end() - 1, isCheaper));
    return true;
  }

  std::vector<Slot> slots_;
  size_t capacity_;
};

}  // namespace unlinkat_addon
