// What differs between systems. Functions fail as libc's do: -1, with errno set.
#pragma once

#include <vector>

namespace unlinkat_addon::host {

// Added to an errno that stands in for one the system lacks, to tell the two apart.
constexpr int kStandIn = 0x10000;

// ENOTCAPABLE, or its stand-in.
extern const int kNotCapable;

// What unlink(2) answers for a directory.
extern const int kUnlinkOfDirectory;

// The open(2) access mode for a directory that is searched but never read.
extern const int kSearchOnly;

extern const bool kHasFunlinkat;

struct ErrorName {
  int code;
  const char* name;
};

// The errors that Node has no name for.
std::vector<ErrorName> errorNames();

// openat(2) that fails with kNotCapable rather than leave `dir`. ENOSYS if the kernel has none.
int openBeneath(int dir, const char* path, int flags);

// openat(2) that fails with EXDEV rather than enter a mount. ENOSYS if the kernel has none.
int openOnSameMount(int dir, const char* name, int flags);

// Fails with EXDEV if the system shows two open directories to be on different mounts.
int checkSameMount(int first, int second);

int funlinkat(int dir, const char* name, int fd, int flags);

// renameat(2) within `dir` that fails with EEXIST rather than overwrite.
int renameNoReplace(int dir, const char* from, const char* to);

}  // namespace unlinkat_addon::host
