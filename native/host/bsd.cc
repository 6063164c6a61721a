// What FreeBSD and macOS have in common.
#include <sys/param.h>
// After <sys/param.h>, which it needs.
#include <sys/mount.h>

#include <cerrno>
#include <cstring>

#include "host/host.h"

namespace unlinkat_addon::host {

int openOnSameMount(int /*dir*/, const char* /*name*/, int /*flags*/) {
  errno = ENOSYS;
  return -1;
}

// Every mount has an id of its own, a nullfs view of the same disk included.
int checkSameMount(int first, int second) {
  struct statfs one{};
  struct statfs other{};
  if (fstatfs(first, &one) < 0 || fstatfs(second, &other) < 0) return -1;
  // FreeBSD shows the id as zero to all but root, so the mount points are compared too.
  const bool same = std::memcmp(&one.f_fsid, &other.f_fsid, sizeof one.f_fsid) == 0 &&
                    std::strcmp(one.f_mntonname, other.f_mntonname) == 0;
  errno = EXDEV;
  return same ? 0 : -1;
}

int describe(int dir, const char* name, Freshness /*freshness*/, Status* status) {
  return describeByStat(dir, name, status);
}

// Handles and generation numbers are for root alone, so the time of birth has to serve.
Handle handleOf(int /*dir*/, const char* /*name*/) { return {}; }

// No way to get past these kernels' caches has been tried, so every volume is treated alike.
Volume volumeOf(int /*dir*/) { return Volume::Local; }
void lookUpAgain(int /*dir*/, const char* /*name*/) {}
void askAboutOpenFile(int /*fd*/) {}

}  // namespace unlinkat_addon::host
