#include "core/rm/removal.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "core/rm/budget.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

// Less work than this is over before a thread would pay for itself.
constexpr int kSmallJobSteps = 400;
constexpr milliseconds kSmallJobTime{50};

// Twice the cores, because on a disk a thread often waits.
size_t defaultConcurrency() {
  static const size_t cores = std::thread::hardware_concurrency();
  return std::clamp<size_t>(2 * cores, 2, 8);
}

// Nothing stands between the call and the removal of a single entry.
bool isPlain(const RemovalOptions& options) {
  return !options.empties && !options.dryRun && !options.asksVerdicts && !options.tellsRemovals;
}

}  // namespace

Removal::Removal(RemovalRequest request, bool isDeferred)
    : request_(std::move(request)), crew_(report_, !isDeferred) {
  if (isDeferred || request_.maxRetries > 0) noteOrigin(request_.place);
}

void Removal::run(const Pulse& pulse) {
  for (;;) {
    Need need = prepare();
    if (need == Need::Turn) need = workBriefly();
    if (need == Need::Thread) need = work(pulse);
    if (need == Need::Nothing) return;
    if (need == Need::Time) {
      std::this_thread::sleep_until(std::min(retryTime_, Clock::now() + kPulsePeriod));
    }
    pulse();
  }
}

Removal::Need Removal::prepare() {
  if (report_.isStopped) return conclude();
  if (report_.retries > 0 && Clock::now() < retryTime_) return Need::Time;
  crew_.first() == nullptr ? attempt() : takeUp();
  return crew_.first() != nullptr ? Need::Turn : conclude();
}

Removal::Need Removal::workBriefly() {
  const Clock::time_point deadline = Clock::now() + kSmallJobTime;
  for (; steps_ < kSmallJobSteps && Clock::now() < deadline; ++steps_) {
    if (report_.isStopped) return conclude();
    const Descent::State state = crew_.first()->step();
    if (state == Descent::State::Finished) return conclude();
    if (state == Descent::State::AwaitingCaller) return Need::Caller;
  }
  steps_ = kSmallJobSteps;
  return Need::Thread;
}

Removal::Need Removal::work(const Pulse& pulse) {
  const size_t threads = request_.concurrency > 0 ? request_.concurrency : defaultConcurrency();
  const bool isFinished = crew_.run({threads, Budget::current().descents}, pulse);
  return isFinished || report_.isStopped ? conclude() : Need::Caller;
}

void Removal::letGo() {
  if (entry_.parent && !parent_ && (steps_ > 0 || report_.retries > 0)) {
    // If this fails nothing will match, and the call fails rather than act elsewhere.
    parent_ = *Fingerprint::of(entry_.parent->fd());
  }
  steps_ == 0 ? endDescents() : crew_.letGo();
  entry_ = {};
}

std::vector<Letter> Removal::takeLetters() {
  std::vector<Letter> letters = report_.mailbox.take();
  crew_.nudge();
  return letters;
}

void Removal::answer(uint64_t question, std::vector<Verdict> verdicts) {
  report_.mailbox.answer(question, std::move(verdicts));
  crew_.nudge();
}

// Ends in a descent to run, or with the outcome of this attempt.
void Removal::attempt() {
  report_.attempt = Report::Attempt::Flawless;
  report_.isOutpaced = false;
  steps_ = 0;
  if (settlesAsFile()) return;
  failure_ = findEntry();
  if (entry_.parent) {
    removeEntry(entry_);
  } else if (failure_ && lacksDescriptors(failure_->error) && !parent_ && isPlain(request_)) {
    if (const std::optional<Entry> whole = locateByPath(request_.place)) removeEntry(*whole);
  }
}

// Most calls are for a file, or for nothing, and one unlink settles those. It takes no directory.
bool Removal::settlesAsFile() {
  const Place& place = request_.place;
  const PathParts parts = splitPath(place.path);
  if (!isPlain(request_) || request_.maxRetries > 0 || place.confined || isTooLong(place.path) ||
      parts.trailingSlash || parts.name.empty() || isDotOrDotDot(parts.name)) {
    return false;
  }
  const Result<DirectoryRef> origin = openOrigin(place);
  const Error error = origin ? sys::unlink((*origin)->fd(), place.path) : origin.error();
  if (!error) ++report_.files;
  failure_ = error ? lookupFailure(error) : std::nullopt;
  return !error || error.is(ENOENT);
}

std::optional<Failure> Removal::findEntry() {
  if (entry_.parent) return std::nullopt;
  const std::string& path = request_.place.path;
  Result<Entry> entry = locate(request_.place);
  if (entry.error().is(host::kNotCapable)) return Failure{entry.error(), "rm", {}};
  if (!isTooLong(path) && isDotOrDotDot(splitPath(path).name) && !request_.emptiesOrigin) {
    return Failure{Error(EINVAL), "rm", {}};
  }
  if (!path.empty() && !isTooLong(path) && splitPath(path).name.empty()) {
    return Failure{Error(EBUSY), "rm", {}};
  }
  if (!entry) return lookupFailure(entry.error());
  if (parent_ && !parent_->matches(entry->parent->fd())) return Failure{Error(ESTALE), "lstat", {}};
  entry_ = std::move(*entry);
  return std::nullopt;
}

void Removal::removeEntry(const Entry& entry) {
  const Result<FileInfo> info = inspect(entry);
  if (!info) {
    failure_ = lookupFailure(info.error());
  } else if (!info->isDirectory() && request_.empties) {
    failure_ = Failure{Error(ENOTDIR), "scandir", {}};
  } else if (!info->isDirectory() && isPlain(request_)) {
    const Error error = sys::unlink(entry.parent->fd(), entry.name);
    if (!error) ++report_.files;
    failure_.reset();
    if (error && !error.is(ENOENT)) failure_ = Failure{error, "unlink", {}};
  } else if (info->isDirectory() && !request_.recursive) {
    failure_ = Failure{Error(EISDIR), "rm", {}};
  } else if (entry_.parent) {
    beginDescent(*info);
  } else if (!sys::rmdir(entry.parent->fd(), entry.name)) {
    // By path, only an empty directory can go.
    ++report_.directories;
    failure_.reset();
  }
}

void Removal::beginDescent(const FileInfo& start) {
  Descent::Settings settings{request_, report_, Budget::current().heldPerDescent,
                             request_.place.emulation, std::nullopt};
  // A mount can show a root beneath itself.
  const auto* root = std::get_if<DirectoryRef>(&request_.place.origin);
  if (root != nullptr && request_.empties && !request_.emptiesOrigin) {
    settings.origin = sys::fstat((*root)->fd())->identity();
  }
  const Verdict verdict = request_.empties        ? Verdict::KeepSelf
                          : request_.asksVerdicts ? Verdict::Unasked
                                                  : Verdict::Remove;
  crew_.begin(std::make_unique<Descent>(settings, entry_.parent,
                                        Item{entry_.name, 0, typeOf(start), verdict}));
}

std::optional<Failure> Removal::lookupFailure(Error error) const {
  if (error.is(ENOENT) && (request_.force || report_.retries > 0)) return std::nullopt;
  return Failure{error, "lstat", {}};
}

// After letGo(). If the way is gone, so are the descents.
void Removal::takeUp() {
  if (entry_.parent) return;
  failure_ = findEntry();
  if (entry_.parent) return crew_.first()->takeUp(entry_.parent);
  crew_.end();
}

void Removal::endDescents() {
  // The way is needed once more, to give modes back.
  if (crew_.first() != nullptr && request_.makeWritable) takeUp();
  if (crew_.first() == nullptr) return;
  failure_ = crew_.end();
  if (!failure_) return;
  if (failure_->path == entry_.name) {
    failure_->path.clear();
  } else {
    failure_->path.insert(0, splitPath(request_.place.path).prefix);
  }
}

// At the end of an attempt.
Removal::Need Removal::conclude() {
  endDescents();
  if (failure_ && failure_->isWorthRetrying() && report_.retries < request_.maxRetries &&
      report_.attempt != Report::Attempt::Failed && !report_.isStopped) {
    retryTime_ = Clock::now() + request_.retryDelay * ++report_.retries;
    return Need::Time;
  }
  // Delivery may be far off, and other calls may need the descriptors.
  entry_ = {};
  request_.place.origin = Descriptor(Descriptor::kBad);
  return Need::Nothing;
}

}  // namespace unlinkat_addon
