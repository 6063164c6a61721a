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

int readEntries(int dir, DIR** stream, size_t /*bytes*/,
                const std::function<void(DirEntry)>& take) {
  if (*stream == nullptr) *stream = fdopendir(dir);
  if (*stream == nullptr) return -1;
  errno = 0;
  const dirent* entry = readdir(*stream);  // NOLINT(concurrency-mt-unsafe): one thread a stream
  if (entry == nullptr) return errno == 0 ? 0 : -1;
  take({entry->d_name, entry->d_ino, entry->d_type});
  return 1;
}

int describe(int dir, const char* name, Freshness /*freshness*/, Stat* status) {
  return describeByStat(dir, name, status);
}

// Handles and generation numbers are for root alone, so the time of birth has to serve.
Handle handleOf(int /*dir*/, const char* /*name*/) { return {}; }

// A byte-range lock would conflict with flock(2) here.
bool setByteLock(int /*fd*/, int /*number*/, bool /*isOn*/) { return false; }
bool isByteLockedByOther(int /*fd*/, int /*number*/) { return false; }

// No way to get past these kernels' caches has been tried, so every volume is treated alike.
FsType fsTypeOf(int /*dir*/) { return FsType::Local; }
void revalidate(int /*dir*/, const char* /*name*/) {}
void revalidateOpenFile(int /*fd*/) {}

}  // namespace unlinkat_addon::host
