// The part of host.h that FreeBSD and macOS share.
#include <sys/param.h>
// After <sys/param.h>, which it needs.
#include <sys/mount.h>

#include <cstring>

#include "host/host.h"

namespace unlinkat_addon::host {

int openOnSameMount(int /*dir*/, const char* /*name*/, int /*flags*/) { return unsupported(); }

// Every mount has its own f_fsid, even a nullfs mount of the same disk.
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

int readEntries(int dir, DIR** stream, size_t /*bytes*/, const EntryCallback& take) {
  if (*stream == nullptr) *stream = fdopendir(dir);
  if (*stream == nullptr) return -1;
  errno = 0;
  const dirent* entry = readdir(*stream);  // NOLINT(concurrency-mt-unsafe): one reader at a time
  if (entry == nullptr) return errno == 0 ? 0 : -1;
  take({entry->d_name, entry->d_ino, entry->d_type});
  return 1;
}

int statAt(int dir, const char* name, Freshness /*freshness*/, Stat* result) {
  return statAtByPosix(dir, name, result);
}

// Only root can get file handles and generation numbers, so FileId relies on the birth time.
int handleOf(int /*dir*/, const char* /*name*/, Handle* /*result*/) { return 0; }

// A byte-range lock would conflict with flock(2) here.
int setByteLock(int /*fd*/, int64_t /*offset*/, bool /*isOn*/) { return unsupported(); }
int testByteLock(int /*fd*/, int64_t /*offset*/) { return unsupported(); }

int unshareWorkingDirectory() { return unsupported(); }

// No way to bypass these kernels' caches has been tested, so every file system counts as local.
FsType fsTypeOf(int /*dir*/) { return FsType::Local; }
int revalidate(int /*dir*/, const char* /*name*/) { return 0; }
int revalidateOpenFile(int /*fd*/) { return 0; }

}  // namespace unlinkat_addon::host
