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
  explicit DirectoryLock(int dir) { error_ = acquire(dir); }
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock() {
    if (byteLocked_) sys::unlockByte(byteLocked_->fd(), kMutexByte);
  }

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

  Error acquire(int dir) {
    // A flock belongs to the open file, so on a shared descriptor it would exclude no one.
    const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
    if (!own) return own.error().is(EACCES, EPERM) ? Error() : own.error();
    const int fd = (*own)->fd();
    Error error = sys::flock(fd, LOCK_EX | LOCK_NB);
    const bool isShared =
        error.is(EWOULDBLOCK) && sys::checkByteIsFree(fd, kLongLivedByte).is(kLocked);
    if (isShared) error = sys::flock(fd, LOCK_SH | LOCK_NB);
    if (error.is(EWOULDBLOCK)) return Error(kLocked);
    // These are how a file system or a sandbox says that this directory has no flock.
    if (error.is(ENOLCK, ENOSYS, ENOTSUP, EOPNOTSUPP, EINVAL, EBADF, EACCES, EPERM)) return {};
    if (error) return error;
    (*own)->unlockOnClose(true);
    if (isShared) {
      // Two callers that come at once may both see the other and fail, but never both succeed.
      byteLocked_ = *own;
      error = sys::lockByte(fd, kMutexByte);
      if (!error) error = sys::checkByteIsFree(fd, kMutexByte);
    }
    if (!error) locked_ = *own;
    return error;
  }

  FdRef locked_;
  FdRef byteLocked_;
  Error error_;
};

}  // namespace unlinkat_addon
