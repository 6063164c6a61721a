// The directories that a walk came through, so that it can go back without the kernel's "..",
// which leads outside once a directory has been moved.
//
// Only a few are held open: many near the tip and ever fewer further up. One that was let go is
// reopened downward, by name, from the nearest held above it.
#pragma once

#include <functional>
#include <vector>

#include "core/base/fd.h"
#include "core/base/result.h"

namespace unlinkat_addon {

class DirFdStack {
 public:
  // Opens the directory at `depth`, which is in `dir`. It must not follow a symlink.
  using Opener = std::function<Result<FdRef>(int dir, size_t depth)>;

  struct Held {
    size_t depth;
    FdRef directory;
  };

  // `capacity` is the most descriptors held at once, besides `base`, whose depth is 0.
  DirFdStack(FdRef base, size_t capacity) : held_{{0, std::move(base)}}, capacity_(capacity) {}

  // Opens what is missing down to `depth`.
  Result<FdRef> reach(size_t depth, const Opener& open);

  // Calls `open` with the deepest, and closes others if that needs their place.
  Result<FdRef> openInLast(const std::function<Result<FdRef>(int dir)>& open);

  void backTo(size_t depth);

  // After this, the base must be held again before anything is reached.
  void clear() { held_.clear(); }
  void push(size_t depth, FdRef directory) { held_.push_back({depth, std::move(directory)}); }

  // From the base down.
  [[nodiscard]] const std::vector<Held>& held() const { return held_; }

 private:
  bool evictOne(size_t goal);

  std::vector<Held> held_;
  size_t capacity_;
};

}  // namespace unlinkat_addon
