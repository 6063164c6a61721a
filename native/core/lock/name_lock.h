// A second lock for FUSE, which is on a name in a directory, and not on the file.
//
// The kernel keeps a flock on its own inode for a file. A FUSE server can give it another inode for
// the same file at any lookup, as gocryptfs does when it reuses inode numbers, and that inode has
// no lock. The parent's inode is stable. So a holder also locks a byte of the parent (see
// host::setByteLock), at an offset that the name gives, and looks for the bytes of other holders.
#pragma once

#include <cstdint>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"

namespace unlinkat_addon {

class NameLock {
 public:
  // Tries once. Take the flock first: if two callers come here at once, both may fail.
  NameLock(int dir, const std::string& name, bool isShared);
  NameLock(const NameLock&) = delete;
  NameLock& operator=(const NameLock&) = delete;
  ~NameLock();

  // kLocked if someone else holds the name. An unreadable parent cannot be locked, and is no error.
  Error error() const { return error_; }

 private:
  FdRef fd_;
  int64_t offset_;
  Error error_;
};

}  // namespace unlinkat_addon
