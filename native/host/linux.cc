#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstdio>

#include "host/host.h"

// Kernel ABI, spelled out because the headers of the oldest supported systems predate it.
#ifndef SYS_openat2
#define SYS_openat2 437
#endif

namespace unlinkat_addon::host {
namespace {

constexpr uint64_t kResolveNoXdev = 0x01;
constexpr uint64_t kResolveBeneath = 0x08;
constexpr unsigned kRenameNoReplace = 0x01;

int openat2(int dir, const char* path, int flags, uint64_t resolve) {
  struct {
    uint64_t flags, mode, resolve;
  } how{static_cast<uint64_t>(flags), 0, resolve};
  const int fd = static_cast<int>(syscall(SYS_openat2, dir, path, &how, sizeof how));
  // Sandboxes answer EPERM to a system call that they do not know.
  if (fd < 0 && errno == EPERM) errno = ENOSYS;
  return fd;
}

}  // namespace

const int kNotCapable = kStandIn + EXDEV;
const int kUnlinkOfDirectory = EISDIR;
const int kSearchOnly = O_PATH;
const bool kHasFunlinkat = false;

std::vector<ErrorName> errorNames() {
  return {{kNotCapable, "ENOTCAPABLE"}, {EUCLEAN, "EUCLEAN"},
          {ENOKEY, "ENOKEY"},           {EKEYEXPIRED, "EKEYEXPIRED"},
          {EKEYREVOKED, "EKEYREVOKED"}, {EKEYREJECTED, "EKEYREJECTED"},
          {ENOMEDIUM, "ENOMEDIUM"},     {EREMOTE, "EREMOTE"}};
}

int openBeneath(int dir, const char* path, int flags) {
  const int fd = openat2(dir, path, flags, kResolveBeneath);
  if (fd < 0 && errno == EXDEV) errno = kNotCapable;
  return fd;
}

int openOnSameMount(int dir, const char* name, int flags) {
  return openat2(dir, name, flags, kResolveNoXdev);
}

// A bind mount has its source's device number, and mount ids need Linux 5.8 or /proc. But every
// kernel compares the mounts of a rename (EXDEV) before it refuses to rename "." (EBUSY).
int checkSameMount(int first, int second) {
  return renameat(first, ".", second, ".") < 0 && errno != EBUSY ? -1 : 0;
}

int funlinkat(int /*dir*/, const char* /*name*/, int /*fd*/, int /*flags*/) {
  errno = ENOSYS;
  return -1;
}

int renameNoReplace(int dir, const char* from, const char* to) {
  return static_cast<int>(syscall(SYS_renameat2, dir, from, dir, to, kRenameNoReplace));
}

}  // namespace unlinkat_addon::host
