// The fds of the directories from a base down to the current one. They let a traversal go back up
// without the kernel's "..", which leads outside once a directory has been moved.
//
// Only a few stay open: many near the current directory, and ever fewer further up. A directory
// whose fd was closed is reopened by name, downward from the nearest open one above it.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "core/base/fd.h"
#include "core/base/result.h"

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
      if (next.ok()) push(below, *next);
      if (next.failed() && (!isOutOfFds(next.error()) || !evictOne(depth))) return next;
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
  void popTo(size_t depth);
  // After this, the base must be pushed again before anything is opened.
  void clear() { slots_.clear(); }

  // The open directories, from the base down.
  [[nodiscard]] const std::vector<Slot>& slots() const { return slots_; }

 private:
  bool evictOne(size_t goal);

  std::vector<Slot> slots_;
  size_t capacity_;
};

}  // namespace unlinkat_addon
