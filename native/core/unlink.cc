#include "core/unlink.h"

#include <algorithm>
#include <thread>

#include "core/directory_lock.h"
#include "core/path.h"
#include "core/sys.h"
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

bool couldLeave(const std::string& path) {
  return path == ".." || path.find('/') != std::string::npos;
}

}  // namespace

void Unlink::noteDescriptors() {
  if (auto* dfd = std::get_if<Descriptor>(&request_.place.origin)) dfd->noteIdentity();
  if (request_.file) request_.file->noteIdentity();
}

UnlinkOutcome Unlink::run() {
  std::optional<UnlinkOutcome> outcome = attempt(true);
  if (outcome) return std::move(*outcome);

  // flock(2) has no time limit, so the wait is a poll.
  const Clock::time_point deadline = Clock::now() + kLockPatience;
  for (microseconds pause = kFirstPause; !outcome; pause = std::min(pause * 2, kLongestPause)) {
    std::this_thread::sleep_for(pause);
    outcome = attempt(Clock::now() < deadline);
  }
  return std::move(*outcome);
}

std::optional<UnlinkOutcome> Unlink::attempt(bool mayWait) {
  if (request_.hasUnknownFlags) return UnlinkOutcome{Error(EINVAL), {}};
  if (!request_.file) return UnlinkOutcome{removeByName(), {}};

  const int fd = request_.file->number();
  Error error = request_.file->check();
  if (!error) error = locateHeldFile();

  std::optional<UnlinkOutcome> outcome;
  if (error) {
    outcome = {error, {}};
  } else if (host::kHasFunlinkat && !request_.place.emulation.funlinkat) {
    outcome = {funlinkNatively(entry_, fd, request_.removeDirectory), {}};
  } else {
    outcome = emulateFunlink(entry_, fd, request_.removeDirectory, mayWait);
  }
  if (!outcome) return outcome;

  entry_.parent.reset();
  if (!outcome->keptAs.empty()) outcome->keptAs.insert(0, splitPath(request_.place.path).prefix);
  return outcome;
}

Error Unlink::locateHeldFile() {
  if (entry_.parent) return {};
  Result<Entry> entry = locate(request_.place);
  if (entry) entry_ = std::move(*entry);
  return entry.error();
}

Error Unlink::removeByName() const {
  const Place& place = request_.place;
  if (place.confined && couldLeave(place.path)) {
    const Result<Entry> entry = locate(place);
    if (!entry) return entry.error();
    if (const Error error = checkTrailingSlash(*entry, request_.removeDirectory)) return error;
    return remove(entry->parent->fd(), entry->name, request_.removeDirectory);
  }
  if (isTooLong(place.path)) return Error(ENAMETOOLONG);
  const Result<DirectoryRef> origin = openOrigin(place);
  if (!origin) return origin.error();
  return remove((*origin)->fd(), place.path, request_.removeDirectory);
}

}  // namespace unlinkat_addon
