#include "core/rm/removal.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "core/rm/budget.h"
#include "core/rm/crew.h"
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

}  // namespace

Removal::Removal(RemovalRequest request, bool isDeferred) : request_(std::move(request)) {
  if (isDeferred || request_.maxRetries > 0) noteOrigin(request_.place);
}

void Removal::run(const Pulse& pulse) {
  for (;;) {
    Need need = prepare();
    if (need == Need::Turn) need = workBriefly();
    if (need == Need::Thread) need = work(pulse);
    if (need == Need::Nothing) return;
    std::this_thread::sleep_until(std::min(retryTime_, Clock::now() + kPulsePeriod));
    pulse();
  }
}

Removal::Need Removal::prepare() {
  if (report_.isStopped) return conclude();
  if (retries_ > 0 && Clock::now() < retryTime_) return Need::Time;
  attempt();
  return descent_ ? Need::Turn : conclude();
}

Removal::Need Removal::workBriefly() {
  const Clock::time_point deadline = Clock::now() + kSmallJobTime;
  for (int steps = 0; descent_ && !report_.isStopped; ++steps) {
    if (steps == kSmallJobSteps || Clock::now() > deadline) return Need::Thread;
    if (descent_->step() == Descent::State::Finished) endDescent(descent_->takeSummary().failure);
  }
  return conclude();
}

Removal::Need Removal::work(const Pulse& pulse) {
  const size_t threads = request_.concurrency > 0 ? request_.concurrency : defaultConcurrency();
  endDescent(Crew(report_, threads, Budget::current().descents).run(std::move(descent_), pulse));
  return conclude();
}

void Removal::letGo() {
  descent_.reset();
  entry_ = {};
}

// Ends in a descent to run, or with the outcome of this attempt.
void Removal::attempt() {
  report_.hasFailed = false;
  report_.isOutpaced = false;
  report_.isRetry = retries_ > 0;
  failure_ = findEntry();
  if (entry_.parent) {
    removeEntry(entry_);
  } else if (failure_ && lacksDescriptors(failure_->error) && !parent_) {
    if (const std::optional<Entry> whole = locateByPath(request_.place)) removeEntry(*whole);
  }
}

std::optional<Failure> Removal::findEntry() {
  if (entry_.parent) return std::nullopt;
  const std::string& path = request_.place.path;
  Result<Entry> entry = locate(request_.place);
  if (entry.error().is(host::kNotCapable)) return Failure{entry.error(), "rm", {}};
  if (!isTooLong(path) && isDotOrDotDot(splitPath(path).name)) {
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
  } else if (!info->isDirectory()) {
    const Error error = sys::unlink(entry.parent->fd(), entry.name);
    if (!error) ++report_.files;
    failure_.reset();
    if (error && !error.is(ENOENT)) failure_ = Failure{error, "unlink", {}};
  } else if (!request_.recursive) {
    failure_ = Failure{Error(EISDIR), "rm", {}};
  } else if (entry_.parent) {
    const Descent::Settings settings{report_, Budget::current().heldPerDescent,
                                     request_.place.emulation};
    descent_ =
        std::make_unique<Descent>(settings, entry.parent, std::vector<Item>{{entry.name, 0, true}});
  } else if (!sys::rmdir(entry.parent->fd(), entry.name)) {
    // By path, only an empty directory can go.
    ++report_.directories;
    failure_.reset();
  }
}

std::optional<Failure> Removal::lookupFailure(Error error) const {
  if (error.is(ENOENT) && (request_.force || retries_ > 0)) return std::nullopt;
  return Failure{error, "lstat", {}};
}

void Removal::endDescent(std::optional<Failure> failure) {
  descent_.reset();
  failure_ = std::move(failure);
  if (!failure_) return;
  if (failure_->path == entry_.name) {
    failure_->path.clear();
  } else {
    failure_->path.insert(0, splitPath(request_.place.path).prefix);
  }
}

// At the end of an attempt. The errors that fs.rm retries are retried, unless they are refusals.
Removal::Need Removal::conclude() {
  const bool isRetried = failure_ && !report_.isStopped && retries_ < request_.maxRetries &&
                         std::string_view(failure_->syscall) != "rm" &&
                         failure_->error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
  if (!isRetried) {
    // Delivery may be far off, and other calls may need the descriptors.
    letGo();
    request_.place.origin = Descriptor(Descriptor::kBad);
    return Need::Nothing;
  }
  if (entry_.parent && !parent_) {
    if (const Result<Fingerprint> parent = Fingerprint::of(entry_.parent->fd())) parent_ = *parent;
  }
  retryTime_ = Clock::now() + request_.retryDelay * ++retries_;
  return Need::Time;
}

}  // namespace unlinkat_addon
