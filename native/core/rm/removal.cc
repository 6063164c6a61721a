#include "core/rm/removal.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "core/resolve/path.h"
#include "core/rm/budget.h"

namespace unlinkat_addon {
namespace {

// Less work than this is over before a thread would pay for itself.
constexpr int kSmallJobSteps = 400;
constexpr milliseconds kSmallJobTime{50};
constexpr size_t kDefaultConcurrency = 16;
// How often a call looks for descriptors, a millisecond apart, and if other removals hold some.
constexpr int kFdRetries = 4;
constexpr int kFdRetriesBesideOthers = 1000;

// Nothing stands between the call and the removal of a single entry.
bool isPlain(const RemovalOptions& options) {
  return !options.empties && !options.dryRun && !options.skipLocked && !options.asksVerdicts &&
         !options.reportsRemovals;
}

}  // namespace

Removal::Removal(RemovalRequest request, bool isDeferred)
    : request_(std::move(request)), isDeferred_(isDeferred) {
  if (isDeferred || request_.maxRetries > 0) noteOrigin(request_.target);
  if (!request_.own) return;
  parent_.expect(request_.own->parent);
  start_ = std::make_shared<const FileId>(request_.own->itself);
}

void Removal::run(const IntervalCallback& onInterval) {
  for (;;) {
    Need need = prepare();
    if (need == Need::Permit) need = workBriefly();
    if (need == Need::Thread) need = work(onInterval);
    if (need == Need::Nothing) return;
    if (need == Need::Time) {
      std::this_thread::sleep_until(std::min(wakeTime_, Clock::now() + kCallbackInterval));
    }
    onInterval();
  }
}

Removal::Need Removal::prepare() {
  if (isStopped()) return conclude();
  if (wakeTime_ != Clock::time_point() && Clock::now() < wakeTime_) return Need::Time;
  if (!start_ && tryPlainUnlink()) return conclude();
  const Error error = parent_.open();
  if (const Error refused = refusal(error)) {
    results().fail(refused, "rm");
    return conclude();
  }
  if (error) return withoutParent(error);
  if (scheduler_.first() == nullptr) removeEntry(parent_.entry());
  return scheduler_.first() != nullptr ? Need::Permit : conclude();
}

Removal::Need Removal::workBriefly() {
  const Clock::time_point deadline = Clock::now() + kSmallJobTime;
  for (; steps_ < kSmallJobSteps && Clock::now() < deadline; ++steps_) {
    const TreeWalker::State state =
        isStopped() ? TreeWalker::State::Finished : scheduler_.first()->step();
    if (state != TreeWalker::State::Working) return after(state);
  }
  steps_ = kSmallJobSteps;
  return Need::Thread;
}

Removal::Need Removal::work(const IntervalCallback& onInterval) {
  const size_t threads = request_.concurrency > 0 ? request_.concurrency : kDefaultConcurrency;
  return after(scheduler_.run({threads, FdBudget::current().subtasks, isLowOnFds()}, onInterval));
}

void Removal::closeFds() {
  scheduler_.closeFds();
  parent_.closeFds();
}

std::vector<Event> Removal::takeEvents() {
  std::vector<Event> events = results().eventQueue().take();
  scheduler_.resumeAnswered();
  return events;
}

void Removal::answer(uint64_t question, std::vector<Verdict> verdicts) {
  results().eventQueue().answer(question, std::move(verdicts));
  scheduler_.resumeAnswered();
}

// Most calls are for a file, or for nothing, and one unlink settles those. It takes no directory.
bool Removal::tryPlainUnlink() {
  const PathAt& target = request_.target;
  const PathParts parts = splitPath(target.path);
  if (!isPlain(request_) || request_.maxRetries > 0 || target.confined || isTooLong(target.path) ||
      parts.trailingSlash || parts.name.empty() || isDotOrDotDot(parts.name)) {
    return false;
  }
  const Result<FdRef> origin = openOrigin(target);
  const Error error = origin ? sys::unlink((*origin)->fd(), target.path) : origin.error();
  if (!error) results().add({1, 0});
  if (error.is(ENOENT)) failLookup(error);
  return !error || error.is(ENOENT);
}

Error Removal::refusal(Error lookup) const {
  const std::string& path = request_.target.path;
  if (lookup.is(host::kNotCapable)) return lookup;
  if (path.empty() || isTooLong(path)) return {};
  if (isDotOrDotDot(splitPath(path).name) && !request_.emptiesOrigin) return Error(EINVAL);
  return splitPath(path).name.empty() ? Error(EBUSY) : Error();
}

Removal::Need Removal::withoutParent(Error error) {
  if (isOutOfFds(error)) {
    const bool goesByPath = !parent_.hasBeenOpen() && isPlain(request_);
    const std::optional<Entry> whole = goesByPath ? locateByPath(request_.target) : std::nullopt;
    if (whole && removeEntry(*whole)) return conclude();
    if (context_.pausesOnEmfile) return waitForFds();
  }
  // A parent that cannot be found again proves nothing about the tree.
  if (error.is(ENOENT) && parent_.hasBeenOpen() && !request_.force) error = Error(ESTALE);
  if (!error.is(ENOENT) || !request_.force) results().fail(error, "lstat");
  return conclude();
}

// False for a tree that is known only by its path, which cannot be entered.
bool Removal::removeEntry(const Entry& entry) {
  const int dir = entry.parent->fd();
  const Result<FileInfo> info = inspect(entry);
  if (const Error missing = info ? bindTo(entry, *info) : info.error()) {
    failLookup(missing);
  } else if (!info->isDirectory() && request_.empties) {
    results().fail(Error(ENOTDIR), "scandir");
  } else if (!info->isDirectory() && isPlain(request_)) {
    const Error error = sys::unlink(dir, entry.name);
    if (!error) results().add({1, 0});
    if (error && !error.is(ENOENT)) results().fail(error, "unlink");
  } else if (info->isDirectory() && !request_.recursive) {
    results().fail(Error(EISDIR), "rm");
  } else if (parent_.entry().parent) {
    beginWalk(*info);
  } else {
    if (sys::rmdir(dir, entry.name)) return false;
    results().add({0, 1});
  }
  return true;
}

// Notes what the call has first found at its path, and refuses anything else later.
Error Removal::bindTo(const Entry& entry, const FileInfo& info) {
  const bool mayComeBack = request_.maxRetries > 0 || start_;
  if (!info.isDirectory() && !mayComeBack) return {};
  // Only across a wait can its inode number pass to another.
  const bool mayWait = mayComeBack || isDeferred_ || !isPlain(request_);
  const int dir = entry.parent->fd();
  const FileId found{info, mayWait ? host::handleOf(dir, entry.name.c_str()) : host::Handle()};
  if (!start_) start_ = std::make_shared<const FileId>(found);
  if (start_->isSameAs(found, dir)) return {};
  // A temporary directory that has lost its name has been moved into place.
  return Error(request_.own ? ENOENT : ESTALE);
}

void Removal::beginWalk(const FileInfo& start) {
  if (isDeferred_) parent_.resolvePrefix();
  if (context_.began == host::Time()) context_.began = sys::now();
  context_.maxFds = FdBudget::current().fdsPerWalker;
  // A mount can show a root beneath itself.
  const auto* root = std::get_if<FdRef>(&request_.target.origin);
  if (root != nullptr && request_.empties && !request_.emptiesOrigin) {
    context_.origin = sys::fstat((*root)->fd())->devIno();
  }
  const Verdict verdict = request_.empties        ? Verdict::KeepSelf
                          : request_.asksVerdicts ? Verdict::Unasked
                                                  : Verdict::Remove;
  Item item{parent_.entry().name, 0, typeOf(start), verdict};
  if (start.isDirectory()) item.seen = start_;
  scheduler_.begin(std::make_unique<TreeWalker>(context_, std::move(item)));
}

// If the start has been seen and is gone from its parent, another remover has taken it.
void Removal::failLookup(Error error) {
  if (!error.is(ENOENT) || !(request_.force || start_)) results().fail(error, "lstat");
}

Removal::Need Removal::after(TreeWalker::State state) {
  if (state == TreeWalker::State::Finished || isStopped()) return conclude();
  return state == TreeWalker::State::OutOfFds ? waitForFds() : Need::Caller;
}

Removal::Need Removal::waitForFds() {
  shortages_ = context_.hasProgressed.exchange(false) ? 1 : shortages_ + 1;
  context_.pausesOnEmfile =
      shortages_ < (parent_.othersAreOpen() ? kFdRetriesBesideOthers : kFdRetries);
  scheduler_.closeFds();
  wakeTime_ = Clock::now() + milliseconds(1);
  return Need::Time;
}

void Removal::endWalk() {
  if (scheduler_.first() == nullptr) return;
  // The way is needed once more, to give modes back.
  if (request_.makeWritable) static_cast<void>(parent_.open());
  scheduler_.end();
}

// At the end of an attempt.
Removal::Need Removal::conclude() {
  endWalk();
  if (results().isToBeRetried() && !isStopped()) {
    results().retry();
    steps_ = shortages_ = 0;
    context_.pausesOnEmfile = true;
    context_.isOutpaced = false;
    wakeTime_ = Clock::now() + request_.retryDelay * results().retries();
    return Need::Time;
  }
  // Delivery may be far off, and other calls may need the descriptors.
  parent_.close();
  request_.target.origin = CallerFd(CallerFd::kBad);
  return Need::Nothing;
}

}  // namespace unlinkat_addon
