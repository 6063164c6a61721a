// The flock(2) by which callers of the funlinkat emulation take turns in a directory.
//
// A temporary directory has a shared flock on it all its life, and a mark that says so. There the
// callers share that lock, and take their turns by a second mark.
#pragma once

#include "core/base/clock.h"
#include "core/base/fd.h"
#include "core/base/result.h"

namespace unlinkat_addon {

// Anyone who can read a directory can lock it, so a call must not wait for ever.
constexpr milliseconds kDirectoryLockTimeout{1000};

class DirectoryLock {
 public:
  // Does not wait.
  explicit DirectoryLock(int dir);
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock();

  // For a descriptor that is to have a shared flock for long.
  static void markAsLongLived(int fd);

  [[nodiscard]] bool isHeld() const { return held_ != nullptr; }

  // Someone else holds it.
  [[nodiscard]] bool isBusy() const { return busy_; }

  // A failure of the call itself. A directory that just cannot be locked is none.
  Error error() const { return error_; }

 private:
  FdRef held_;
  FdRef marked_;
  bool busy_ = false;
  Error error_;
};

}  // namespace unlinkat_addon
