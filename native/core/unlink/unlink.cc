#include "core/unlink/unlink.h"

#include <algorithm>
#include <thread>

#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "core/unlink/directory_lock.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

constexpr microseconds kFirstPause{20};
constexpr microseconds kLongestPause{1000};

Error remove(int dir, const std::string& path, bool removeDirectory) {
  return removeDirectory ? sys::rmdir(dir, path) : sys::unlink(dir, path);
}

// The kernel never sees the slash, so its meaning is kept here.
Error checkTrailingSlash(const Entry& entry, bool removeDirectory) {
  if (!entry.mustBeDirectory) return {};
  if (const Error error = inspect(entry).error()) return error;
  return removeDirectory ? Error() : Error(host::kUnlinkOfDirectory);
}

Error funlinkNatively(const Entry& entry, int fd, bool removeDirectory) {
  if (const Error error = checkTrailingSlash(entry, removeDirectory)) return error;
  return sys::funlink(entry.parent->fd(), entry.name, fd, removeDirectory);
}

Error removeEntry(const Entry& entry, bool removeDirectory) {
  if (const Error error = checkTrailingSlash(entry, removeDirectory)) return error;
  return remove(entry.parent->fd(), entry.name, removeDirectory);
}

// macOS answers ENOTSUP for a pipe or a socket where a directory is wanted.
Error portable(Error error, const PathAt& target) {
  const auto* dfd = std::get_if<CallerFd>(&target.origin);
  if (!error.is(ENOTSUP) || dfd == nullptr || isAbsolute(target.path)) return error;
  const Result<FileInfo> info = sys::fstat(dfd->number());
  return info && !info->isDirectory() ? Error(ENOTDIR) : error;
}

}  // namespace

void Unlink::noteDescriptors() {
  noteOrigin(request_.target);
  if (request_.file) request_.file->note();
}

void Unlink::shareParent(std::weak_ptr<SharedParent>& latest) {
  if (!request_.file && !request_.hasUnknownFlags)
    group_ = SharedParent::join(latest, request_.target);
}

UnlinkOutcome Unlink::run() {
  std::optional<UnlinkOutcome> outcome = attempt(true);
  if (outcome) return std::move(*outcome);

  // flock(2) has no time limit, so the wait is a poll.
  const Clock::time_point deadline = Clock::now() + kDirectoryLockTimeout;
  for (microseconds pause = kFirstPause; !outcome; pause = std::min(pause * 2, kLongestPause)) {
    std::this_thread::sleep_for(pause);
    outcome = attempt(Clock::now() < deadline);
  }
  return std::move(*outcome);
}

std::optional<UnlinkOutcome> Unlink::attempt(bool mayWait) {
  if (request_.hasUnknownFlags) return UnlinkOutcome{Error(EINVAL), {}};
  std::optional<UnlinkOutcome> outcome =
      request_.file ? removeHeldFile(*request_.file, mayWait) : UnlinkOutcome{removeByName(), {}};
  if (!outcome) return outcome;

  entry_.parent.reset();
  outcome->error = portable(outcome->error, request_.target);
  if (!outcome->keptAs.empty()) outcome->keptAs.insert(0, splitPath(request_.target.path).prefix);
  return outcome;
}

std::optional<UnlinkOutcome> Unlink::removeHeldFile(const CallerFd& file, bool mayWait) {
  const bool isNative = host::kHasFunlinkat && !request_.target.emulation.funlinkat;
  // The kernel's own call needs no right to describe the file.
  const Result<FileInfo> held = file.initialStat();
  if (isNative ? held.error().is(EBADF) : !held) return UnlinkOutcome{held.error(), {}};

  if (!entry_.parent) {
    Result<Entry> entry = locate(request_.target);
    if (!entry) return UnlinkOutcome{entry.error(), {}};
    entry_ = std::move(*entry);
  }
  if (!isNative) return emulateFunlink(entry_, file, *held, request_.removeDirectory, mayWait);
  return UnlinkOutcome{funlinkNatively(entry_, file.number(), request_.removeDirectory), {}};
}

Error Unlink::removeByName() {
  const PathAt& target = request_.target;
  if (target.confined && couldLeave(target.path)) {
    const std::shared_ptr<SharedParent> group = std::move(group_);
    const Result<Entry> entry = group ? group->locate(target) : locate(target);
    return entry ? removeEntry(*entry, request_.removeDirectory) : entry.error();
  }
  if (isTooLong(target.path)) return Error(ENAMETOOLONG);
  const Result<FdRef> origin = openOrigin(target);
  if (origin) return remove((*origin)->fd(), target.path, request_.removeDirectory);
  const auto entry = isOutOfFds(origin.error()) ? locateByPath(target) : std::nullopt;
  return entry ? removeEntry(*entry, request_.removeDirectory) : origin.error();
}

}  // namespace unlinkat_addon
