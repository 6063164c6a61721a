#include "core/unlink/directory_lock.h"

#include <sys/file.h>

#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

constexpr int kHeldMark = 0x756e6c00;
constexpr int kTurnMark = kHeldMark + 2;

}  // namespace

DirectoryLock::DirectoryLock(int dir) {
  // A flock belongs to the open file, so on a shared descriptor it would exclude no one.
  const Result<DirectoryRef> own = sys::openDirectory(dir, ".", Access::Read);
  if (!own) {
    if (!own.error().is(EACCES, EPERM)) error_ = own.error();
    return;
  }
  const int fd = (*own)->fd();
  Error refusal = sys::flock(fd, LOCK_EX | LOCK_NB);
  const bool isShared = refusal.is(EWOULDBLOCK) && host::isMarkedByOther(fd, kHeldMark);
  if (isShared) refusal = sys::flock(fd, LOCK_SH | LOCK_NB);
  (*own)->unlockOnClose(!refusal);
  // Two that come at once may both see the other and step back, but never both go on.
  if (isShared && !refusal) {
    marked_ = *own;
    if (!host::mark(fd, kTurnMark, true) || host::isMarkedByOther(fd, kTurnMark))
      refusal = Error(EWOULDBLOCK);
  }
  busy_ = refusal.is(EWOULDBLOCK);
  if (!refusal) held_ = *own;
}

DirectoryLock::~DirectoryLock() {
  if (marked_) host::mark(marked_->fd(), kTurnMark, false);
}

void DirectoryLock::markAsHeld(int fd) { host::mark(fd, kHeldMark, true); }

}  // namespace unlinkat_addon
