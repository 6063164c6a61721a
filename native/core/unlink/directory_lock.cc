#include "core/unlink/directory_lock.h"

#include <sys/file.h>

#include "core/base/sys.h"

namespace unlinkat_addon {

DirectoryLock::DirectoryLock(int dir) {
  // A flock belongs to the open file, so on a shared descriptor it would exclude no one.
  const Result<DirectoryRef> own = sys::openDirectory(dir, ".", Access::Read);
  if (!own) {
    if (!own.error().is(EACCES, EPERM)) error_ = own.error();
    return;
  }
  const Error refusal = sys::flock((*own)->fd(), LOCK_EX | LOCK_NB);
  busy_ = refusal.is(EWOULDBLOCK);
  if (!refusal) held_ = *own;
}

DirectoryLock::~DirectoryLock() {
  // Closing is not enough: a child that was forked meanwhile would keep the lock until its exec.
  if (held_) static_cast<void>(sys::flock(held_->fd(), LOCK_UN));
}

}  // namespace unlinkat_addon
