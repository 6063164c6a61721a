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
constexpr int kPatience = 4;
constexpr int kPatienceWithOthers = 1000;

// Nothing stands between the call and the removal of a single entry.
bool isPlain(const RemovalOptions& options) {
  return !options.empties && !options.dryRun && !options.skipLocked && !options.asksVerdicts &&
         !options.tellsRemovals;
}

}  // namespace

Removal::Removal(RemovalRequest request, bool isDeferred)
    : request_(std::move(request)), isDeferred_(isDeferred) {
  if (isDeferred || request_.maxRetries > 0) noteOrigin(request_.place);
  if (!request_.own) return;
  anchor_.expect(request_.own->parent);
  start_ = std::make_shared<const Fingerprint>(request_.own->itself);
}

void Removal::run(const Pulse& pulse) {
  for (;;) {
    Need need = prepare();
    if (need == Need::Turn) need = workBriefly();
    if (need == Need::Thread) need = work(pulse);
    if (need == Need::Nothing) return;
    if (need == Need::Time) {
      std::this_thread::sleep_until(std::min(wakeTime_, Clock::now() + kPulsePeriod));
    }
    pulse();
  }
}

Removal::Need Removal::prepare() {
  if (isStopped()) return conclude();
  if (wakeTime_ != Clock::time_point() && Clock::now() < wakeTime_) return Need::Time;
  if (!start_ && settlesAsFile()) return conclude();
  const Error error = anchor_.open();
  if (const Error refused = refusal(error)) {
    ledger().fail(refused, "rm");
    return conclude();
  }
  if (error) return withoutParent(error);
  if (crew_.first() == nullptr) removeEntry(anchor_.entry());
  return crew_.first() != nullptr ? Need::Turn : conclude();
}

Removal::Need Removal::workBriefly() {
  const Clock::time_point deadline = Clock::now() + kSmallJobTime;
  for (; steps_ < kSmallJobSteps && Clock::now() < deadline; ++steps_) {
    const Descent::State state = isStopped() ? Descent::State::Finished : crew_.first()->step();
    if (state != Descent::State::Working) return after(state);
  }
  steps_ = kSmallJobSteps;
  return Need::Thread;
}

Removal::Need Removal::work(const Pulse& pulse) {
  const size_t threads = request_.concurrency > 0 ? request_.concurrency : kDefaultConcurrency;
  return after(crew_.run({threads, Budget::current().loans, isFrugal()}, pulse));
}

void Removal::letGo() {
  crew_.letGo();
  anchor_.letGo();
}

std::vector<Letter> Removal::takeLetters() {
  std::vector<Letter> letters = ledger().mailbox().take();
  crew_.nudge();
  return letters;
}

void Removal::answer(uint64_t question, std::vector<Verdict> verdicts) {
  ledger().mailbox().answer(question, std::move(verdicts));
  crew_.nudge();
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
  if (!error) ledger().add({1, 0});
  if (error.is(ENOENT)) failLookup(error);
  return !error || error.is(ENOENT);
}

Error Removal::refusal(Error lookup) const {
  const std::string& path = request_.place.path;
  if (lookup.is(host::kNotCapable)) return lookup;
  if (path.empty() || isTooLong(path)) return {};
  if (isDotOrDotDot(splitPath(path).name) && !request_.emptiesOrigin) return Error(EINVAL);
  return splitPath(path).name.empty() ? Error(EBUSY) : Error();
}

Removal::Need Removal::withoutParent(Error error) {
  if (lacksDescriptors(error)) {
    const bool goesByPath = !anchor_.hasBeenOpen() && isPlain(request_);
    const std::optional<Entry> whole = goesByPath ? locateByPath(request_.place) : std::nullopt;
    if (whole && removeEntry(*whole)) return conclude();
    if (common_.awaitsDescriptors) return awaitDescriptors();
  }
  // A parent that cannot be found again proves nothing about the tree.
  if (error.is(ENOENT) && anchor_.hasBeenOpen() && !request_.force) error = Error(ESTALE);
  if (!error.is(ENOENT) || !request_.force) ledger().fail(error, "lstat");
  return conclude();
}

// False for a tree that is known only by its path, which cannot be entered.
bool Removal::removeEntry(const Entry& entry) {
  const int dir = entry.parent->fd();
  const Result<FileInfo> info = inspect(entry);
  if (const Error missing = info ? bindTo(entry, *info) : info.error()) {
    failLookup(missing);
  } else if (!info->isDirectory() && request_.empties) {
    ledger().fail(Error(ENOTDIR), "scandir");
  } else if (!info->isDirectory() && isPlain(request_)) {
    const Error error = sys::unlink(dir, entry.name);
    if (!error) ledger().add({1, 0});
    if (error && !error.is(ENOENT)) ledger().fail(error, "unlink");
  } else if (info->isDirectory() && !request_.recursive) {
    ledger().fail(Error(EISDIR), "rm");
  } else if (anchor_.entry().parent) {
    beginDescent(*info);
  } else {
    if (sys::rmdir(dir, entry.name)) return false;
    ledger().add({0, 1});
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
  const Fingerprint found{info, mayWait ? host::handleOf(dir, entry.name.c_str()) : host::Handle()};
  if (!start_) start_ = std::make_shared<const Fingerprint>(found);
  if (start_->isSameAs(found, dir)) return {};
  // A temporary directory that has lost its name has been moved into place.
  return Error(request_.own ? ENOENT : ESTALE);
}

void Removal::beginDescent(const FileInfo& start) {
  if (isDeferred_) anchor_.straighten();
  if (common_.began == host::Time()) common_.began = sys::now();
  common_.mostHeld = Budget::current().heldPerDescent;
  // A mount can show a root beneath itself.
  const auto* root = std::get_if<DirectoryRef>(&request_.place.origin);
  if (root != nullptr && request_.empties && !request_.emptiesOrigin) {
    common_.origin = sys::fstat((*root)->fd())->identity();
  }
  const Verdict verdict = request_.empties        ? Verdict::KeepSelf
                          : request_.asksVerdicts ? Verdict::Unasked
                                                  : Verdict::Remove;
  Item item{anchor_.entry().name, 0, typeOf(start), verdict};
  if (start.isDirectory()) item.seen = start_;
  crew_.begin(std::make_unique<Descent>(common_, std::move(item)));
}

// If the start has been seen and is gone from its parent, another remover has taken it.
void Removal::failLookup(Error error) {
  if (!error.is(ENOENT) || !(request_.force || start_)) ledger().fail(error, "lstat");
}

Removal::Need Removal::after(Descent::State state) {
  if (state == Descent::State::Finished || isStopped()) return conclude();
  return state == Descent::State::Starved ? awaitDescriptors() : Need::Caller;
}

Removal::Need Removal::awaitDescriptors() {
  shortages_ = common_.hasMoved.exchange(false) ? 1 : shortages_ + 1;
  common_.awaitsDescriptors =
      shortages_ < (anchor_.othersAreOpen() ? kPatienceWithOthers : kPatience);
  crew_.letGo();
  wakeTime_ = Clock::now() + milliseconds(1);
  return Need::Time;
}

void Removal::endDescents() {
  if (crew_.first() == nullptr) return;
  // The way is needed once more, to give modes back.
  if (request_.makeWritable) static_cast<void>(anchor_.open());
  crew_.end();
}

// At the end of an attempt.
Removal::Need Removal::conclude() {
  endDescents();
  if (ledger().isToBeRetried() && !isStopped()) {
    ledger().retry();
    steps_ = shortages_ = 0;
    common_.awaitsDescriptors = true;
    common_.isOutpaced = false;
    wakeTime_ = Clock::now() + request_.retryDelay * ledger().retries();
    return Need::Time;
  }
  // Delivery may be far off, and other calls may need the descriptors.
  anchor_.close();
  request_.place.origin = Descriptor(Descriptor::kBad);
  return Need::Nothing;
}

}  // namespace unlinkat_addon
