#include "core/lock/flock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <memory>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/lock/name_lock.h"
#include "core/resolve/caller_fd.h"
#include "core/unlink/open_file.h"
#include "host/host.h"

namespace unlinkat_addon {

Result<FdRef> openToLock(int dir, const std::string& name, LockKind kind, FsType fsType) {
  // On NFSv4, a read-only open can make the client grant later locks without asking the server.
  if (kind == LockKind::Exclusive || mayBe(fsType, FsType::Nfs)) {
    Result<FdRef> file = sys::openFile(dir, name, O_RDWR);
    if (!file.error().is(EACCES, EPERM, EROFS, ETXTBSY, EISDIR)) return file;
  }
  return sys::openFile(dir, name, O_RDONLY);
}

Error tryFlock(Fd& file, int operation) {
  const Error error = sys::flock(file.fd(), operation | LOCK_NB);
  if (error) {
    file.keepLockOnClose();
  } else {
    file.unlockOnClose();
  }
  return error.is(EWOULDBLOCK, EACCES) ? Error(kLocked) : error;  // SMB answers EACCES.
}

Error checkName(int dir, const std::string& name, int fd) {
  const Result<FileInfo> info = sys::fstat(fd, Freshness::Cached);
  if (info.failed()) return info.error();
  return OpenFile(CallerFd(fd), *info, dir, host::fsTypeOf(dir), /*isOurs=*/true).checkName(name);
}

Error flockByName(int dir, const std::string& name, Fd& file, const FileInfo& info, FsType fsType,
                  int operation, std::unique_ptr<NameLock>& nameLock) {
  if (const Error error = tryFlock(file, operation)) return error;
  const OpenFile open(CallerFd(file.fd()), info, dir, fsType, /*isOurs=*/true);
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

namespace {

Error flockExclusively(int dir, const std::string& name, Fd& file, FsType fsType,
                       std::unique_ptr<NameLock>& nameLock) {
  const Result<FileInfo> info = sys::fstat(file.fd(), Freshness::Cached);
  return info.ok() ? flockByName(dir, name, file, *info, fsType, LOCK_EX, nameLock) : info.error();
}

// Locks the file that an open of the name has given. The result owns the NameLock too, so that
// both locks last until the caller has unlinked the name.
Result<FdRef> lockOpened(int dir, const std::string& name, const Result<FdRef>& file,
                         FsType fsType) {
  if (file.failed()) return file.error().is(ELOOP) ? Error(kReplaced) : file.error();
  struct Locks {
    FdRef file;
    std::unique_ptr<NameLock> nameLock;
  };
  const auto locks = std::make_shared<Locks>(Locks{*file, nullptr});
  if (const Error error = flockExclusively(dir, name, **file, fsType, locks->nameLock))
    return error;
  return FdRef(locks, locks->file.get());
}

}  // namespace

Error flockForRemoval(int dir, const std::string& name, Fd& file, FsType fsType) {
  std::unique_ptr<NameLock> nameLock;
  return flockExclusively(dir, name, file, fsType, nameLock);
}

Result<FdRef> lockForRemoval(int dir, const std::string& name) {
  const Result<FileInfo> info = sys::lstat(dir, name);
  if (info.failed()) return info.error();
  if (!info->isDirectory() && !S_ISREG(info->mode)) return FdRef();
  const FsType fsType = host::fsTypeOf(dir);
  Result<FdRef> locked =
      lockOpened(dir, name, openToLock(dir, name, LockKind::ForRemoval, fsType), fsType);
  if (!locked.error().is(EBADF)) return locked;
  // EBADF: NFS locks a file exclusively only if it is open for writing.
  return lockOpened(dir, name, sys::openFile(dir, name, O_RDWR), fsType);
}

}  // namespace unlinkat_addon
