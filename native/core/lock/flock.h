// Takes flock(2) on the file that a name leads to. A lock on a file that has been renamed or
// unlinked excludes no one, so the name is checked after the lock has been taken.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/lock/name_lock.h"

namespace unlinkat_addon {

// Only an exclusive lock is opened for writing, since its holder may write to the file. The others
// are opened read-only, except on NFS.
enum class LockKind : uint8_t { Exclusive, Shared, ForRemoval };

// Opens an existing file to flock. A file that may not be written is opened read-only instead.
Result<FdRef> openToLock(int dir, const std::string& name, LockKind kind, FsType fsType);

// It does not block, and the lock lasts as long as `file` is open. kLocked if someone else has it.
Error tryFlock(Fd& file, int operation);

// kReplaced or ENOENT if the name no longer leads to our own open file `fd`.
Error checkName(int dir, const std::string& name, int fd);

// Locks `file`, whose fstat is `info`, and checks that the name still leads to it. On FUSE, the
// lock lasts only as long as `nameLock` does too.
Error flockByName(int dir, const std::string& name, Fd& file, const FileInfo& info, FsType fsType,
                  int operation, std::unique_ptr<NameLock>& nameLock);

// For skipLocked: locks a directory that a sweep enters. The NameLock is only tested, since to hold
// it would take one more fd for each level.
Error flockForRemoval(int dir, const std::string& name, Fd& file, FsType fsType);

// For skipLocked: opens a directory or a regular file, and locks it exclusively. Any other entry
// gives null and is not opened, since to open a device can have side effects. On FUSE the
// result holds the NameLock too, and `dir` must stay open as long as the result does.
Result<FdRef> lockForRemoval(int dir, const std::string& name);

}  // namespace unlinkat_addon
