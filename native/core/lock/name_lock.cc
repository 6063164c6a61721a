#include "core/lock/name_lock.h"

#include <cerrno>
#include <cstdint>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"

namespace unlinkat_addon {

NameLock::NameLock(int dir, const std::string& name, bool isShared) {
  // Other processes and versions of the package must get the same offsets. The hash is FNV-1a.
  uint64_t hash = 0xcbf29ce484222325;
  for (const char c : name) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3;
  const auto readers = static_cast<int64_t>((hash >> 3U) | (1ULL << 61U)) & ~int64_t{1};
  const int64_t writers = readers + 1;

  // With no fd free, `rm` can use its own, which is open for reading.
  const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
  fd_ = own.ok() ? *own : Fd::borrow(dir);
  offset_ = isShared ? readers : writers;
  error_ = sys::lockByte(fd_->fd(), offset_);
  if (error_) {
    fd_.reset();
    if (own.failed()) error_ = own.error().is(EACCES, EPERM) ? Error() : own.error();
    return;
  }
  error_ = sys::checkByteIsFree(fd_->fd(), writers);
  if (!error_ && !isShared) error_ = sys::checkByteIsFree(fd_->fd(), readers);
}

NameLock::~NameLock() {
  if (fd_) sys::unlockByte(fd_->fd(), offset_);
}

}  // namespace unlinkat_addon
