// What differs between systems. Functions fail as libc's do: -1, with errno set.
#pragma once

#include <dirent.h>

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

namespace unlinkat_addon::host {

// Added to an errno that stands in for one the system lacks, to tell the two apart.
constexpr int kSyntheticErrno = 0x10000;

// ENOTCAPABLE, or its stand-in.
extern const int kNotCapable;

// What unlink(2) answers for a directory.
extern const int kUnlinkOfDirectory;

// The open(2) access mode for a directory that is searched but never read.
extern const int kSearchOnly;

// The one for a directory that is only referred to, if the system has one.
extern const int kPathOnly;

extern const bool kHasFunlinkat;

struct ErrorName {
  int code;
  const char* name;
};

// Seconds since 1970, and nanoseconds.
using Time = std::pair<int64_t, int64_t>;

// What stat(2) tells.
struct Stat {
  uint64_t device = 0;
  uint64_t inode = 0;
  uint64_t links = 0;
  uint64_t size = 0;
  Time accessed;
  Time modified;
  Time changed;
  // Zero where it is not known.
  Time born;
  uint32_t mode = 0;
  uint32_t user = 0;
  uint32_t group = 0;
  uint32_t blockSize = 0;
  uint64_t blocks = 0;
  // The device that a special file stands for.
  uint64_t special = 0;
};

// How far to trust the kernel's copy of what a server knows. Only Linux offers the choice.
enum class Freshness : uint8_t { Usual, Cached, Fresh };

// Tells apart files that have had one inode number in turn. Both are 0 where it is not known.
struct Handle {
  uint64_t digest = 0;
  int mount = 0;
};

enum class FsType : uint8_t {
  Local,
  // A union, which copies a file to change it, and may then give it another number.
  Overlay,
  // Others may change it without this kernel's knowledge.
  Network,
  // The same, and the kernel answers for an open file's name from that file, as SMB's client does.
  Smb,
  // The same, and its server may work by path, and so follow a link that the kernel has not seen.
  Fuse,
};

inline bool isRemote(FsType fsType) { return fsType != FsType::Local && fsType != FsType::Overlay; }

struct DirEntry {
  const char* name;
  uint64_t inode;
  // DT_DIR and so on.
  uint8_t type;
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

// Gives `take` the directory's next entries, in as many as `bytes` of the kernel's format. Returns
// 0 if no more follow. `stream` is for a system that needs one, which then owns the descriptor.
int readEntries(int dir, DIR** stream, size_t bytes, const std::function<void(DirEntry)>& take);

// fchmod(2), also for a descriptor that was opened kPathOnly.
int changeMode(int fd, uint32_t mode);

// In these an empty name means `dir` itself, and a final symlink is not followed.
int describe(int dir, const char* name, Freshness freshness, Stat* status);
int describeByStat(int dir, const char* name, Stat* status);
Handle handleOf(int dir, const char* name);

FsType fsTypeOf(int dir);

// A mark belongs to an open file, blocks no flock(2), and shows to all processes. False if the
// system has no such thing.
bool setByteLock(int fd, int number, bool isOn);
bool isByteLockedByOther(int fd, int number);

// Has the kernel ask the server what `name` means now. It changes nothing.
void revalidate(int dir, const char* name);

// Has the kernel, if its copy has expired, ask the server about the open file and not its name.
void revalidateOpenFile(int fd);

}  // namespace unlinkat_addon::host
