#include "core/rm/removal.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "core/path.h"
#include "core/rm/budget.h"
#include "core/rm/crew.h"
#include "core/sys.h"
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

bool Removal::begin() {
  Place& place = request_.place;
  if (startsInWorkingDirectory(place)) {
    Result<DirectoryRef> cwd = openWorkingDirectory();
    if (!cwd) {
      // Not retried: by then the working directory may be another.
      failure_ = lookupFailure(cwd.error());
      return true;
    }
    place.origin = std::move(*cwd);
    holdsWorkingDirectory_ = true;
  }
  attempt();
  return isOver();
}

bool Removal::advance() {
  if (std::exchange(isStandingBy_, false)) attempt();
  if (entry_.parent) releaseOrigin();
  const Clock::time_point deadline = Clock::now() + kSmallJobTime;
  for (int steps = 0; descent_ && steps < kSmallJobSteps && !report_.isStopped; ++steps) {
    if (descent_->step() == Descent::State::Finished) endDescent(descent_->takeSummary().failure);
    if (Clock::now() > deadline) break;
  }
  return isOver();
}

void Removal::finish(const Pulse& pulse) {
  while (!isOver()) {
    if (descent_) {
      const size_t threads = request_.concurrency > 0 ? request_.concurrency : defaultConcurrency();
      endDescent(
          Crew(report_, threads, Budget::current().descents).run(std::move(descent_), pulse));
      continue;
    }
    ++retries_;
    const Clock::time_point end = Clock::now() + request_.retryDelay * retries_;
    while (Clock::now() < end && !report_.isStopped) {
      std::this_thread::sleep_until(std::min(end, Clock::now() + kPulsePeriod));
      pulse();
    }
    attempt();
  }
}

void Removal::standBy(std::weak_ptr<Directory>& shared) {
  // After a failure, the retry finds the entry again by itself.
  isStandingBy_ = descent_ != nullptr;
  descent_.reset();
  entry_ = {};
  if (!holdsWorkingDirectory_) return;
  DirectoryRef& cwd = *std::get_if<DirectoryRef>(&request_.place.origin);
  shareIfSame(cwd, shared.lock());
  shared = cwd;
}

// Ends in a descent to run, or with the outcome of this attempt.
void Removal::attempt() {
  if (report_.isStopped) return;
  report_.hasFailed = false;
  report_.isOutpaced = false;
  failure_ = findEntry();
  if (!entry_.parent) return;

  const Result<FileInfo> info = inspect(entry_);
  if (!info) {
    failure_ = lookupFailure(info.error());
  } else if (!info->isDirectory) {
    const Error error = sys::unlink(entry_.parent->fd(), entry_.name);
    if (!error) ++report_.files;
    if (error && !error.is(ENOENT)) failure_ = Failure{error, "unlink", {}};
  } else if (!request_.recursive) {
    failure_ = Failure{Error(EISDIR), "rm", {}};
  } else {
    const Descent::Settings settings{report_, Budget::current().heldPerDescent,
                                     request_.place.emulation};
    descent_ = std::make_unique<Descent>(settings, entry_.parent,
                                         std::vector<Item>{{entry_.name, 0, true}});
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
  if (!entry) return lookupFailure(entry.error());
  if (entry->name == "/") return Failure{Error(EBUSY), "rm", {}};
  entry_ = std::move(*entry);
  return std::nullopt;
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

// The errors that fs.rm retries, unless they are refusals, which no wait changes.
bool Removal::shouldRetry() const {
  return failure_ && retries_ < request_.maxRetries &&
         std::string_view(failure_->syscall) != "rm" &&
         failure_->error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
}

bool Removal::isOver() {
  if (!report_.isStopped && (descent_ || shouldRetry())) return false;
  // Delivery may be far off, and other calls may need the descriptors.
  descent_.reset();
  entry_ = {};
  releaseOrigin();
  return true;
}

void Removal::releaseOrigin() { request_.place.origin = Descriptor(Descriptor::kBad); }

}  // namespace unlinkat_addon
