// The exclusive flock(2) on a directory that keeps callers of the funlinkat emulation apart.
//
// A temporary directory has a shared flock on it all its life, so it cannot be locked exclusively.
// Its holder announces that by locking one byte (see host::setByteLock). In such a directory the
// callers take a shared flock too, and exclude each other by locking a second byte.
#pragma once

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"

namespace unlinkat_addon {

class DirectoryLock {
 public:
  // Tries once, without blocking.
  explicit DirectoryLock(int dir) { error_ = acquire(dir); }
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock();

  // Announces that `fd` is about to hold a shared flock for a long time. If that fails, callers
  // take the holder for any other, and wait for it until their timeout.
  static void markAsLongLived(int fd) { static_cast<void>(sys::lockByte(fd, kLongLivedByte)); }

  [[nodiscard]] bool isHeld() const { return locked_ != nullptr; }
  // kLocked if someone else holds it. A directory that is unreadable or has no flock is no error.
  Error error() const { return error_; }

 private:
  // Other processes and versions of the package must agree on these offsets.
  static constexpr int kLongLivedByte = 0x756e6c00;
  static constexpr int kMutexByte = kLongLivedByte + 2;

  Error acquire(int dir);

  FdRef locked_;
  FdRef byteLocked_;
  Error error_;
};

}  // namespace unlinkat_addon
