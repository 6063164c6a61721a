// The exclusive flock(2) on a directory that keeps callers of the funlinkat emulation apart.
//
// A temporary directory has a shared flock on it all its life, so it cannot be locked exclusively.
// Its holder announces that by locking one byte (see host::setByteLock). In such a directory the
// callers take a shared flock too, and exclude each other by locking a second byte.
#pragma once

#include "core/base/sys.h"

namespace unlinkat_addon {

class DirectoryLock {
 public:
  // Tries once, without blocking.
  explicit DirectoryLock(int dir) {
    // A flock belongs to the open file, so on a shared descriptor it would exclude no one.
    const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
    if (!own.error().is(EACCES, EPERM)) error_ = own.error();
    if (!own) return;
    const int fd = (*own)->fd();
    Error refusal = sys::flock(fd, LOCK_EX | LOCK_NB);
    const bool isShared = refusal.is(EWOULDBLOCK) && host::isByteLockedByOther(fd, kLongLivedByte);
    if (isShared) refusal = sys::flock(fd, LOCK_SH | LOCK_NB);
    (*own)->unlockOnClose(!refusal);
    if (isShared && !refusal) {
      // Two callers that come at once may both see the other and fail, but never both succeed.
      byteLocked_ = *own;
      const bool isSet = host::setByteLock(fd, kMutexByte, true);
      if (!isSet || host::isByteLockedByOther(fd, kMutexByte)) refusal = Error(EWOULDBLOCK);
    }
    if (refusal.is(EWOULDBLOCK)) error_ = Error(kLocked);
    if (!refusal) locked_ = *own;
  }
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock() {
    if (byteLocked_) host::setByteLock(byteLocked_->fd(), kMutexByte, false);
  }

  // Announces that `fd` is about to hold a shared flock for a long time.
  static void markAsLongLived(int fd) { host::setByteLock(fd, kLongLivedByte, true); }

  [[nodiscard]] bool isHeld() const { return locked_ != nullptr; }
  // kLocked if someone else holds it. A directory that is unreadable or has no flock is no error.
  Error error() const { return error_; }

 private:
  // Other processes and versions of the package must agree on these offsets.
  static constexpr int kLongLivedByte = 0x756e6c00;
  static constexpr int kMutexByte = kLongLivedByte + 2;

  FdRef locked_;
  FdRef byteLocked_;
  Error error_;
};

}  // namespace unlinkat_addon
