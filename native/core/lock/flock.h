// Takes flock(2) on the file that a name leads to. A lock on a file that has been renamed or
// unlinked excludes no one, so the name is checked after the lock has been taken.
#pragma once

#include "core/unlink/open_file.h"

namespace unlinkat_addon {

// It does not block, and the lock lasts as long as `file` is open. kLocked if someone else has it.
inline Error tryFlock(Fd& file, int operation) {
  const Error error = sys::flock(file.fd(), operation | LOCK_NB);
  file.unlockOnClose(!error);
  return error.is(EWOULDBLOCK, EACCES) ? Error(kLocked) : error;  // SMB answers EACCES.
}

// kReplaced or ENOENT if the name no longer leads to the open file.
inline Error checkName(int dir, const std::string& name, int fd) {
  const Result<FileInfo> info = sys::fstat(fd, Freshness::Cached);
  if (!info) return info.error();
  const OpenFile file(CallerFd(fd), *info, dir);
  const Result<FileInfo> named = file.lookUp(name);
  const Error error = named ? file.compare(*named) : named.error();
  if (error || !file.isRemote()) return error;
  // FUSE can keep the inode of a deleted file, under the number that a new file has got. Each of
  // the two inodes has a flock of its own, and only their handles differ.
  const host::Handle open = host::handleOf(fd, "");
  const host::Handle now = host::handleOf(dir, name.c_str());
  return !open || open == now ? Error() : Error(kReplaced);
}

inline Error flockByName(int dir, const std::string& name, Fd& file, int operation) {
  const Error error = tryFlock(file, operation);
  return error ? error : checkName(dir, name, file.fd());
}

// For skipLocked: opens a directory or a regular file, and locks it exclusively. Any other entry
// gives null and is not opened, since to open a device can have side effects.
inline Result<FdRef> lockForRemoval(int dir, const std::string& name) {
  const Result<FileInfo> info = sys::lstat(dir, name);
  if (!info) return info.error();
  if (!info->isDirectory() && !S_ISREG(info->mode)) return FdRef();
  for (int access = O_RDONLY;; access = O_RDWR) {
    Result<FdRef> file = sys::openFile(dir, name, access);
    if (!file) return file.error().is(ELOOP) ? Error(kReplaced) : file.error();
    const Error error = flockByName(dir, name, **file, LOCK_EX);
    // EBADF: NFS locks a file exclusively only if it is open for writing.
    if (!error.is(EBADF) || access == O_RDWR) return error ? error : file;
  }
}

}  // namespace unlinkat_addon
