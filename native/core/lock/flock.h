// A flock(2) on the file that a name means. A lock on one that has lost its name excludes no one.
#pragma once

#include <string>

#include "core/base/sys.h"

namespace unlinkat_addon {

// Someone else holds the lock.
constexpr int kLocked = host::kSyntheticErrno + EWOULDBLOCK;

// It does not wait, and lasts as long as `file` is open.
Error tryLock(Fd& file, int operation);

// kReplaced or ENOENT if the name no longer leads to the open file.
Error checkName(int dir, const std::string& name, int fd);

// Both of those, in that order.
Error lockNamed(int dir, const std::string& name, Fd& file, int operation);

// Opens and locks a directory or a regular file, exclusively. Null for any other kind of entry.
Result<FdRef> lockEntry(int dir, const std::string& name);

}  // namespace unlinkat_addon
