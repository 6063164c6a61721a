// Takes flock(2) on the file that a name leads to. A lock on a file that has been renamed or
// unlinked excludes no one, so the name is checked after the lock has been taken.
#pragma once

#include "core/lock/name_lock.h"
#include "core/unlink/open_file.h"

namespace unlinkat_addon {

enum class LockKind : uint8_t { Exclusive, Shared, ForRemoval };

// Opens an existing file to flock. A file that may not be written is opened read-only instead.
inline Result<FdRef> openToLock(int dir, const std::string& name, LockKind kind, FsType fsType) {
  // On NFSv4, a read-only open can make the client grant later locks without asking the server.
  if (kind == LockKind::Exclusive || mayBe(fsType, FsType::Nfs)) {
    Result<FdRef> file = sys::openFile(dir, name, O_RDWR);
    if (!file.error().is(EACCES, EPERM, EROFS, ETXTBSY, EISDIR)) return file;
  }
  return sys::openFile(dir, name, O_RDONLY);
}

// It does not block, and the lock lasts as long as `file` is open. kLocked if someone else has it.
inline Error tryFlock(Fd& file, int operation) {
  const Error error = sys::flock(file.fd(), operation | LOCK_NB);
  file.unlockOnClose(!error);
  return error.is(EWOULDBLOCK, EACCES) ? Error(kLocked) : error;  // SMB answers EACCES.
}

// kReplaced or ENOENT if the name no longer leads to our own open file `fd`.
inline Error checkName(int dir, const std::string& name, int fd) {
  const Result<FileInfo> info = sys::fstat(fd, Freshness::Cached);
  if (!info) return info.error();
  return OpenFile(CallerFd(fd), *info, dir, host::fsTypeOf(dir), true).checkName(name);
}

// Locks `file`, whose fstat is `info`, and checks that the name still leads to it. On FUSE, the
// lock lasts only as long as `nameLock` does too.
inline Error flockByName(int dir, const std::string& name, Fd& file, const FileInfo& info,
                         FsType fsType, int operation, std::unique_ptr<NameLock>& nameLock) {
  if (const Error error = tryFlock(file, operation)) return error;
  const OpenFile open(CallerFd(file.fd()), info, dir, fsType, true);
  if (const Error error = open.checkName(name)) return error;
  // The kernel can have the inode of a deleted file, under the number that a new file has got. Each
  // of the two inodes has a flock of its own, and only their handles differ.
  if (open.isRemote()) {
    if (const Error error = open.compareHandles(name)) return error;
  }
  if (!mayBe(fsType, FsType::Fuse)) return {};
  nameLock = std::make_unique<NameLock>(dir, name, operation == LOCK_SH);
  // A holder whose flock was on another inode can have removed the file since the first check.
  return nameLock->error() ? nameLock->error() : open.checkName(name);
}

// For skipLocked. The NameLock is only tested, since to hold it would take one more fd.
inline Error flockForRemoval(int dir, const std::string& name, Fd& file, FsType fsType) {
  const Result<FileInfo> info = sys::fstat(file.fd(), Freshness::Cached);
  std::unique_ptr<NameLock> nameLock;
  return info ? flockByName(dir, name, file, *info, fsType, LOCK_EX, nameLock) : info.error();
}

// For skipLocked: opens a directory or a regular file, and locks it exclusively. Any other entry
// gives null and is not opened, since to open a device can have side effects.
inline Result<FdRef> lockForRemoval(int dir, const std::string& name) {
  const Result<FileInfo> info = sys::lstat(dir, name);
  if (!info) return info.error();
  if (!info->isDirectory() && !S_ISREG(info->mode)) return FdRef();
  const FsType fsType = host::fsTypeOf(dir);
  for (bool isRetry = false;; isRetry = true) {
    auto file = isRetry ? sys::openFile(dir, name, O_RDWR)
                        : openToLock(dir, name, LockKind::ForRemoval, fsType);
    if (!file) return file.error().is(ELOOP) ? Error(kReplaced) : file.error();
    const Error error = flockForRemoval(dir, name, **file, fsType);
    // EBADF: NFS locks a file exclusively only if it is open for writing.
    if (!error.is(EBADF) || isRetry) return error ? error : file;
  }
}

}  // namespace unlinkat_addon
