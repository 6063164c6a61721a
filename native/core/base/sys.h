// System calls, with errors as values and EINTR retried. Every descriptor is close-on-exec.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <string>
#include <tuple>

#include "core/base/clock.h"
#include "core/base/fd.h"
#include "core/base/result.h"
#include "host/host.h"

namespace unlinkat_addon {

// Which file this is. It stays unique only while someone holds the file open.
struct DevIno {
  uint64_t device = 0;
  uint64_t inode = 0;

  bool operator==(const DevIno& other) const {
    return device == other.device && inode == other.inode;
  }
  bool operator!=(const DevIno& other) const { return !(*this == other); }
  bool operator<(const DevIno& other) const {
    return std::tie(device, inode) < std::tie(other.device, other.inode);
  }
};

struct FileInfo : host::Stat {
  [[nodiscard]] DevIno devIno() const { return {device, inode}; }
  [[nodiscard]] bool isDirectory() const { return S_ISDIR(mode); }

  [[nodiscard]] bool isSameFileAs(const FileInfo& other) const {
    const bool knowsBirths = born != host::Time() && other.born != host::Time();
    return devIno() == other.devIno() && (!knowsBirths || born == other.born);
  }
};

// As node:fs computes it.
inline double inMilliseconds(const host::Time& time) {
  return static_cast<double>(time.first) * 1e3 + static_cast<double>(time.second) / 1e6;
}

using host::Freshness;

// The path no longer names the open file. It is told apart from a file system's own EDEADLK.
constexpr int kReplaced = host::kSyntheticErrno + EDEADLK;

// A Handle asks for no right at all, where the system has such a thing.
enum class Access : uint8_t { Path, Search, Read };

namespace sys {

Result<FdRef> openDirectory(int dir, const std::string& path, Access access);

// Follows no symlink: a link is ENOTDIR on every system.
Result<FdRef> openChild(int dir, const std::string& name, Access access);

// The same, and EXDEV for a mount. ENOSYS if the kernel cannot do it in one step.
Result<FdRef> openChildOnSameMount(int dir, const std::string& name, Access access);

Result<FdRef> openBeneath(int dir, const std::string& path);

// Follows no symlink: a link is ELOOP on every system. It does not wait for a FIFO's other end.
Result<FdRef> openFile(int dir, const std::string& name, int flags);

// Another descriptor for the same open file, which therefore shares its flock.
Result<FdRef> duplicate(int fd);

// Whether `other` is a duplicate of `own`, and not just another open of the same file. `own` must
// be a regular file or a directory.
bool isDuplicate(int own, int other);

// EXDEV if the two directories are on different mounts.
Error checkSameMount(int first, int second);

Result<FileInfo> fstat(int fd, Freshness freshness = Freshness::Usual);
Result<FileInfo> lstat(int dir, const std::string& name, Freshness freshness = Freshness::Usual);
// What the name means at this moment, even if another client has changed it.
Result<FileInfo> lstatUncached(int dir, const std::string& name, host::FsType fsType);
Result<std::string> readlink(int dir, const std::string& name);

// Gives `take` some more entries, "." and ".." among them. False if no more follow.
Result<bool> readdir(Fd& directory, size_t bytes, const std::function<void(host::DirEntry)>& take);

Error unlink(const char* path);
Error unlink(int dir, const std::string& path);
Error rmdir(int dir, const std::string& path);
Error funlink(int dir, const std::string& name, int fd, bool removeDirectory);
// Makes an empty file or directory, or fails with EEXIST.
Error create(int dir, const std::string& name, bool isDirectory);
Error link(int dir, const std::string& from, const std::string& to);
Error rename(int dir, const std::string& from, const std::string& to);
Error renameNoReplace(int dir, const std::string& from, const std::string& to);
Error changeMode(int fd, uint32_t mode);
Error flock(int fd, int operation);

// Of digits and lower-case letters, the first `radix` of them.
std::string randomName(size_t length, unsigned radix = 36);

// By the clock that files are stamped with.
host::Time now();

// What all threads of the process have used.
Clock::duration processorTime();

}  // namespace sys
}  // namespace unlinkat_addon
