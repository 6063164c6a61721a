#include "core/unlink/directory_lock.h"

#include <sys/file.h>

#include <cerrno>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"

namespace unlinkat_addon {

DirectoryLock::~DirectoryLock() {
  if (byteLocked_) sys::unlockByte(byteLocked_->fd(), kMutexByte);
}

Error DirectoryLock::acquire(int dir) {
  // A flock belongs to the open file, so on a shared descriptor it would exclude no one.
  const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
  if (own.failed()) return own.error().is(EACCES, EPERM) ? Error() : own.error();
  const int fd = (*own)->fd();
  Error error = sys::flock(fd, LOCK_EX | LOCK_NB);
  const bool isShared =
      error.is(EWOULDBLOCK) && sys::checkByteIsFree(fd, kLongLivedByte).is(kLocked);
  if (isShared) error = sys::flock(fd, LOCK_SH | LOCK_NB);
  if (error.is(EWOULDBLOCK)) return Error(kLocked);
  // These are how a file system or a sandbox says that this directory has no flock.
  if (error.is(ENOLCK, ENOSYS, ENOTSUP, EOPNOTSUPP, EINVAL, EBADF, EACCES, EPERM)) return {};
  if (error) return error;
  (*own)->unlockOnClose();
  if (isShared) {
    // Two callers that come at once may both see the other and fail, but never both succeed.
    byteLocked_ = *own;
    error = sys::lockByte(fd, kMutexByte);
    if (!error) error = sys::checkByteIsFree(fd, kMutexByte);
  }
  if (!error) locked_ = *own;
  return error;
}

}  // namespace unlinkat_addon
