#include "core/base/sys.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdio>
#include <ctime>
#include <mutex>

#include "host/host.h"

namespace unlinkat_addon::sys {
namespace {

template <typename Call>
Error attempt(Call call) {
  while (call() < 0) {
    if (errno != EINTR) return Error(errno);
  }
  return {};
}

template <typename Open>
Result<FdRef> opened(Open open) {
  int fd = -1;
  if (const Error error = attempt([&] { return fd = open(); })) return error;
  return Fd::own(fd);
}

Result<FileInfo> describe(int dir, const char* name, Freshness freshness) {
  FileInfo info;
  if (const Error error = attempt([&] { return host::describe(dir, name, freshness, &info); })) {
    return error;
  }
  return info;
}

int openFlags(Access access) {
  const int leastRight = access == Access::Search ? host::kSearchOnly : host::kPathOnly;
  return (access == Access::Read ? O_RDONLY : leastRight) | O_DIRECTORY | O_CLOEXEC;
}

// O_NOFOLLOW on a link is ELOOP by POSIX and EMLINK on FreeBSD, unless O_DIRECTORY objects first.
Result<FdRef> linkAsNotDirectory(Result<FdRef> result) {
  if (result.error().is(ELOOP, EMLINK)) return Error(ENOTDIR);
  return result;
}

}  // namespace

Result<FdRef> openDirectory(int dir, const std::string& path, Access access) {
  return opened([&] { return ::openat(dir, path.c_str(), openFlags(access)); });
}

Result<FdRef> openChild(int dir, const std::string& name, Access access) {
  return linkAsNotDirectory(
      opened([&] { return ::openat(dir, name.c_str(), openFlags(access) | O_NOFOLLOW); }));
}

Result<FdRef> openChildOnSameMount(int dir, const std::string& name, Access access) {
  const int flags = openFlags(access) | O_NOFOLLOW;
  return linkAsNotDirectory(
      opened([&] { return host::openOnSameMount(dir, name.c_str(), flags); }));
}

Result<FdRef> openBeneath(int dir, const std::string& path) {
  return opened([&] { return host::openBeneath(dir, path.c_str(), openFlags(Access::Search)); });
}

Result<FdRef> openFile(int dir, const std::string& name, int flags) {
  const int all = flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
  Result<FdRef> file = opened([&] { return ::openat(dir, name.c_str(), all, 0666); });
  return file.error().is(EMLINK) ? Error(ELOOP) : file;
}

Result<FdRef> duplicate(int fd) {
  return opened([&] { return ::fcntl(fd, F_DUPFD_CLOEXEC, 0); });
}

// Only duplicates share their status flags. O_NONBLOCK has no effect on a regular file or a
// directory, so it can be flipped on one descriptor to see whether it flips on the other.
bool isDuplicate(int own, int other) {
  // `other` may have been reused for another lock, whose thread could be flipping it right now.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  const int flags = ::fcntl(other, F_GETFL);
  if (flags < 0 || flags != ::fcntl(own, F_GETFL)) return false;
  ::fcntl(own, F_SETFL, flags ^ O_NONBLOCK);
  const bool hasFlipped = ::fcntl(other, F_GETFL) == (flags ^ O_NONBLOCK);
  ::fcntl(own, F_SETFL, flags);
  return hasFlipped;
}

Error checkSameMount(int first, int second) {
  if (const Error error = attempt([&] { return host::checkSameMount(first, second); }))
    return error;
  // The host can be blind: a FreeBSD jail hides every mount's id and name, and a kernel that only
  // imitates Linux may make its checks in another order.
  const Result<FileInfo> one = fstat(first);
  const Result<FileInfo> other = fstat(second);
  if (!one || !other) return one ? other.error() : one.error();
  return one->device == other->device ? Error() : Error(EXDEV);
}

Result<FileInfo> fstat(int fd, Freshness freshness) { return describe(fd, "", freshness); }

Result<FileInfo> lstat(int dir, const std::string& name, Freshness freshness) {
  if (name.empty()) return Error(ENOENT);
  return describe(dir, name.c_str(), freshness);
}

Result<FileInfo> lstatUncached(int dir, const std::string& name, host::FsType fsType) {
  if (!host::isRemote(fsType)) return lstat(dir, name);
  host::revalidate(dir, name.c_str());
  return lstat(dir, name, Freshness::Fresh);
}

Result<std::string> readlink(int dir, const std::string& name) {
  std::array<char, PATH_MAX> target{};
  ssize_t length = 0;
  const Error error = attempt(
      [&] { return length = ::readlinkat(dir, name.c_str(), target.data(), target.size()); });
  if (error) return error;
  if (length >= PATH_MAX) return Error(ENAMETOOLONG);
  return std::string(target.data(), static_cast<size_t>(length));
}

Result<bool> readdir(Fd& directory, size_t bytes, const std::function<void(host::DirEntry)>& take) {
  int result = 0;
  const Error error = attempt([&] {
    return result = host::readEntries(directory.fd(), directory.startReading(), bytes, take);
  });
  if (error) return error;
  return result > 0;
}

Error unlink(const char* path) {
  return attempt([&] { return ::unlink(path); });
}

Error unlink(int dir, const std::string& path) {
  if (dir == AT_FDCWD) return unlink(path.c_str());
  return attempt([&] { return ::unlinkat(dir, path.c_str(), 0); });
}

Error rmdir(int dir, const std::string& path) {
  return attempt([&] { return ::unlinkat(dir, path.c_str(), AT_REMOVEDIR); });
}

Error funlink(int dir, const std::string& name, int fd, bool removeDirectory) {
  const Error error = attempt(
      [&] { return host::funlinkat(dir, name.c_str(), fd, removeDirectory ? AT_REMOVEDIR : 0); });
  return error.is(EDEADLK) ? Error(kReplaced) : error;
}

Error create(int dir, const std::string& name, bool isDirectory) {
  if (isDirectory) return attempt([&] { return ::mkdirat(dir, name.c_str(), 0700); });
  const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
  return opened([&] { return ::openat(dir, name.c_str(), flags, 0600); }).error();
}

Error link(int dir, const std::string& from, const std::string& to) {
  return attempt([&] { return ::linkat(dir, from.c_str(), dir, to.c_str(), 0); });
}

Error rename(int dir, const std::string& from, const std::string& to) {
  return attempt([&] { return ::renameat(dir, from.c_str(), dir, to.c_str()); });
}

Error renameNoReplace(int dir, const std::string& from, const std::string& to) {
  return attempt([&] { return host::renameNoReplace(dir, from.c_str(), to.c_str()); });
}

Error changeMode(int fd, uint32_t mode) {
  return attempt([&] { return host::changeMode(fd, mode); });
}

Error flock(int fd, int operation) {
  return attempt([&] { return ::flock(fd, operation); });
}

std::string randomName(size_t length, unsigned radix) {
  uint64_t bits = 0;
  if (getentropy(&bits, sizeof bits) != 0) {
    bits = static_cast<uint64_t>(now().second) ^ (static_cast<uint64_t>(getpid()) << 40U);
  }
  std::string name;
  for (; name.size() < length; bits /= radix) {
    name += "0123456789abcdefghijklmnopqrstuvwxyz"[bits % radix];
  }
  return name;
}

host::Time now() {
  timespec time{};
  clock_gettime(CLOCK_REALTIME, &time);
  return {time.tv_sec, time.tv_nsec};
}

Clock::duration processorTime() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace unlinkat_addon::sys
