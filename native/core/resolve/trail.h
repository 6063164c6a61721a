// The directories that a descent came through, so that it can go back without the kernel's "..",
// which leads outside once a directory has been moved.
//
// Only a few are held open: many near the tip and ever fewer further up. One that was let go is
// reopened downward, by name, from the nearest held above it. Its device and inode would prove
// nothing, because a closed directory's number can be given to a new one.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/base/directory.h"
#include "core/base/result.h"

namespace unlinkat_addon {

class Trail {
 public:
  // Must not follow a symlink.
  using Opener =
      std::function<Result<DirectoryRef>(int dir, const std::string& name, size_t depth)>;

  struct Held {
    size_t depth;
    DirectoryRef directory;
  };

  // `capacity` is the most descriptors held at once, besides `base`.
  Trail(DirectoryRef base, size_t capacity, Opener open);

  // Opens `name` in the tip and makes it the tip.
  Error push(const std::string& name);

  // The same, for one that the caller has opened in tip().
  void pushOpened(const std::string& name, DirectoryRef directory);

  // Goes back one directory.
  void pop();

  // Lets go of all. Without a base, nothing else may be done until it has one again.
  void startOverFrom(DirectoryRef base) { held_.assign(1, {0, std::move(base)}); }
  [[nodiscard]] bool hasBase() const { return held_[0].directory != nullptr; }

  // On failure, the directory that would not reopen is the one just below the last of held().
  Result<DirectoryRef> tip();

  [[nodiscard]] size_t depth() const { return names_.size(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  // From the base down.
  [[nodiscard]] const std::vector<Held>& held() const { return held_; }

 private:
  Error holdNext(const std::string& name, size_t goal);
  void letOneGo(size_t goal);

  std::vector<std::string> names_;
  std::vector<Held> held_;
  size_t capacity_;
  Opener open_;
};

}  // namespace unlinkat_addon
