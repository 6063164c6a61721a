#include "core/lock/flock.h"

#include <fcntl.h>
#include <sys/file.h>

#include "core/unlink/open_file.h"

namespace unlinkat_addon {

Error tryLock(Fd& file, int operation) {
  const Error error = sys::flock(file.fd(), operation | LOCK_NB);
  file.unlockOnClose(!error);
  // SMB says EACCES.
  return error.is(EWOULDBLOCK, EACCES) ? Error(kLocked) : error;
}

Error checkName(int dir, const std::string& name, int fd) {
  const CallerFd file(fd);
  const Result<FileInfo> initialStat = file.initialStat();
  if (!initialStat) return initialStat.error();
  const OpenFile held(file, *initialStat, dir);
  const Result<FileInfo> named = held.look(name);
  return named ? held.compare(*named) : named.error();
}

Error lockNamed(int dir, const std::string& name, Fd& file, int operation) {
  const Error error = tryLock(file, operation);
  return error ? error : checkName(dir, name, file.fd());
}

Result<FdRef> lockEntry(int dir, const std::string& name) {
  // To open a device can do things.
  const Result<FileInfo> info = sys::lstat(dir, name);
  if (!info) return info.error();
  if (!info->isDirectory() && !S_ISREG(info->mode)) return FdRef();
  Error error;
  // NFS locks exclusively only what is open for writing.
  for (const int access : {O_RDONLY, O_RDWR}) {
    Result<FdRef> file = sys::openFile(dir, name, access);
    if (!file) return file.error().is(ELOOP) ? Error(kReplaced) : file.error();
    error = lockNamed(dir, name, **file, LOCK_EX);
    if (!error) return file;
    if (!error.is(EBADF)) break;
  }
  return error;
}

}  // namespace unlinkat_addon
