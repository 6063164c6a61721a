#include "unlink_call.h"

#include <utility>

#include "core/directory_lock.h"
#include "values.h"

namespace unlinkat_addon {

UnlinkCall::UnlinkCall(UnlinkRequest request, Queue& queue, LockLines& lines)
    : unlink_(std::move(request)), queue_(queue), lines_(lines) {
  unlink_.noteDescriptors();
}

Call::Next UnlinkCall::run() {
  const bool mayWait = !deadline_ || Clock::now() < *deadline_;
  std::optional<UnlinkOutcome> outcome = unlink_.attempt(mayWait);
  if (!outcome) return deadline_ ? Next::RunAgainShortly : lineUp();

  outcome_ = std::move(*outcome);
  if (headOfLine_) dismissLine(*headOfLine_, !mayWait);
  return Next::Deliver;
}

Napi::Value UnlinkCall::result(Napi::Env env) { return toValue(env, outcome_); }

Call::Next UnlinkCall::lineUp() {
  DirectoryRef& directory = unlink_.awaitedDirectory();
  if (const Result<FileInfo> info = sys::fstat(directory->fd())) {
    const std::lock_guard lock(lines_.mutex);
    const auto [found, isNew] = lines_.byDirectory.try_emplace(info->identity);
    LockLines::Line& line = found->second;
    if (!isNew) {
      shareIfSame(directory, line.directory);
      line.followers.push_back(this);
      return Next::Nothing;
    }
    line.directory = directory;
    headOfLine_ = info->identity;
  }
  deadline_ = Clock::now() + kLockPatience;
  return Next::RunAgainShortly;
}

void UnlinkCall::dismissLine(const Identity& directory, bool outOfPatience) {
  std::unique_lock lock(lines_.mutex);
  const auto line = lines_.byDirectory.extract(directory);
  lock.unlock();
  for (UnlinkCall* follower : line.mapped().followers) {
    if (outOfPatience) follower->deadline_ = deadline_;
    queue_.resume(follower);
  }
}

}  // namespace unlinkat_addon
