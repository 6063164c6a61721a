// A second lock for FUSE, which is on a name in a directory, and not on the file.
//
// The kernel keeps a flock on its own inode for a file. A FUSE server can give it another inode for
// the same file at any lookup, as gocryptfs does when it reuses inode numbers, and that inode has
// no lock. The parent's inode is stable. So a holder also locks a byte of the parent (see
// host::setByteLock), at an offset that the name gives, and looks for the bytes of other holders.
#pragma once

#include "core/base/sys.h"

namespace unlinkat_addon {

class NameLock {
 public:
  // Tries once. Take the flock first: if two callers come here at once, both may fail.
  NameLock(int dir, const std::string& name, bool isShared) {
    // Other processes and versions of the package must get the same offsets. The hash is FNV-1a.
    uint64_t hash = 0xcbf29ce484222325;
    for (const char c : name) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3;
    const auto readers = static_cast<int64_t>((hash >> 3U) | (1ULL << 61U)) & ~int64_t{1};
    const int64_t writers = readers + 1;

    // With no fd free, `rm` can use its own, which is open for reading.
    const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
    fd_ = own ? *own : Fd::borrow(dir);
    offset_ = isShared ? readers : writers;
    error_ = sys::lockByte(fd_->fd(), offset_);
    if (error_) {
      fd_.reset();
      if (!own) error_ = own.error().is(EACCES, EPERM) ? Error() : own.error();
      return;
    }
    error_ = sys::checkByteIsFree(fd_->fd(), writers);
    if (!error_ && !isShared) error_ = sys::checkByteIsFree(fd_->fd(), readers);
  }
  NameLock(const NameLock&) = delete;
  NameLock& operator=(const NameLock&) = delete;
  ~NameLock() {
    if (fd_) sys::unlockByte(fd_->fd(), offset_);
  }

  // kLocked if someone else holds the name. An unreadable parent cannot be locked, and is no error.
  Error error() const { return error_; }

 private:
  FdRef fd_;
  int64_t offset_;
  Error error_;
};

}  // namespace unlinkat_addon
