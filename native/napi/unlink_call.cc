#include "napi/unlink_call.h"

#include <thread>
#include <utility>

#include "core/unlink/directory_lock.h"
#include "napi/values.h"

namespace unlinkat_addon {
namespace {

constexpr int kFdNone = -200;
constexpr milliseconds kDirectoryLockTimeout{1000};

Napi::Value describe(Napi::Env env, const UnlinkOutcome& outcome) {
  if (outcome.keptAs.empty()) return toValue(env, outcome.error);
  return record(env, {{"error", toValue(env, outcome.error)},
                      {"keptAs", Napi::String::New(env, outcome.keptAs)}});
}

}  // namespace

Unlink readUnlinkRequest(const Napi::Value& request) {
  const uint32_t flags = readBits(field(request, "flags"));
  const int fd = readInt(field(request, "fd"));
  return {readPathAt(request, flags),
          fd == kFdNone ? std::nullopt : std::optional(readDescriptor(fd)),
          (flags & kAtRemoveDir) != 0, (flags & ~(kAtRemoveDir | kAtResolveBeneath)) != 0};
}

Unlink unlinkBeneath(const Napi::Value& root, const Napi::Value& path,
                     const Napi::Value& emulation) {
  return {{directoryOf(root), readPath(path), true, readEmulation(emulation)}, std::nullopt};
}

Napi::Value unlinkNow(const Napi::Value& request) {
  Unlink unlink = readUnlinkRequest(request);
  const Clock::time_point deadline = Clock::now() + kDirectoryLockTimeout;
  for (microseconds pause(20);; pause = std::min(2 * pause, microseconds(1000))) {
    const UnlinkOutcome outcome = unlink.attempt(Clock::now() < deadline);
    if (!outcome.error.is(kLocked)) return describe(request.Env(), outcome);
    std::this_thread::sleep_for(pause);
  }
}

FdRef DirectoryLockQueues::directoryOf(const DevIno& devIno) {
  const std::lock_guard lock(mutex);
  const auto line = byDirectory.find(devIno);
  return line == byDirectory.end() ? nullptr : line->second.directory;
}

UnlinkCall::UnlinkCall(Unlink request, Queue& queue, DirectoryLockQueues& lines,
                       std::weak_ptr<SharedParent>& latestParent)
    : unlink_(std::move(request)), queue_(queue), lines_(lines) {
  recordOrigin(unlink_.target);
  if (unlink_.file) unlink_.file->record();
  if (!unlink_.file) unlink_.group = SharedParent::join(latestParent, unlink_.target);
}

Call::Next UnlinkCall::run() {
  const bool mayWait = !deadline_ || Clock::now() < *deadline_;
  outcome_ = unlink_.attempt(mayWait);
  if (outcome_.error.is(kLocked))
    return deadline_ ? (wakeTime = Clock::now() + milliseconds(1), Next::Sleep) : joinQueue();

  if (headOf_) leaveQueue(*headOf_, !mayWait);
  return Next::Deliver;
}

Napi::Value UnlinkCall::result(Napi::Env env) { return describe(env, outcome_); }

Call::Next UnlinkCall::joinQueue() {
  FdRef& directory = unlink_.entry.parent;
  if (const Result<FileInfo> info = sys::fstat(directory->fd()); info && !headOf_) {
    const FdRef other = lines_.directoryOf(info->devIno());
    if (other && !sys::checkSameMount(directory->fd(), other->fd())) directory = other;
    const std::lock_guard lock(lines_.mutex);
    const auto [found, isNew] = lines_.byDirectory.try_emplace(info->devIno());
    DirectoryLockQueues::Line& line = found->second;
    if (!isNew) {
      line.followers.push_back(this);
      return Next::Sleep;
    }
    line.directory = directory;
    headOf_ = info->devIno();
  }
  deadline_ = Clock::now() + kDirectoryLockTimeout;
  return (wakeTime = Clock::now() + milliseconds(1), Next::Sleep);
}

void UnlinkCall::leaveQueue(const DevIno& directory, bool hasTimedOut) {
  const std::lock_guard lock(lines_.mutex);
  std::deque<UnlinkCall*>& followers = lines_.byDirectory[directory].followers;
  if (hasTimedOut || followers.empty()) {
    for (UnlinkCall* follower : followers) {
      follower->deadline_ = deadline_;
      queue_.wake(follower);
    }
    lines_.byDirectory.erase(directory);
    return;
  }
  UnlinkCall* next = followers.front();
  followers.pop_front();
  next->headOf_ = directory;
  queue_.wake(next);
}

}  // namespace unlinkat_addon
