#include "core/unlink/directory_lock.h"

#include <sys/file.h>

#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

constexpr int kLongLivedByte = 0x756e6c00;
constexpr int kMutexByte = kLongLivedByte + 2;

}  // namespace

DirectoryLock::DirectoryLock(int dir) {
  // A flock belongs to the open file, so on a shared descriptor it would exclude no one.
  const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
  if (!own) {
    if (!own.error().is(EACCES, EPERM)) error_ = own.error();
    return;
  }
  const int fd = (*own)->fd();
  Error refusal = sys::flock(fd, LOCK_EX | LOCK_NB);
  const bool isShared = refusal.is(EWOULDBLOCK) && host::isByteLockedByOther(fd, kLongLivedByte);
  if (isShared) refusal = sys::flock(fd, LOCK_SH | LOCK_NB);
  (*own)->unlockOnClose(!refusal);
  // Two that come at once may both see the other and step back, but never both go on.
  if (isShared && !refusal) {
    marked_ = *own;
    if (!host::setByteLock(fd, kMutexByte, true) || host::isByteLockedByOther(fd, kMutexByte))
      refusal = Error(EWOULDBLOCK);
  }
  busy_ = refusal.is(EWOULDBLOCK);
  if (!refusal) held_ = *own;
}

DirectoryLock::~DirectoryLock() {
  if (marked_) host::setByteLock(marked_->fd(), kMutexByte, false);
}

void DirectoryLock::markAsLongLived(int fd) { host::setByteLock(fd, kLongLivedByte, true); }

}  // namespace unlinkat_addon
