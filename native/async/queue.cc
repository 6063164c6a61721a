#include "async/queue.h"

#include <algorithm>
#include <cstdlib>
#include <thread>
#include <utility>

namespace unlinkat_addon {
namespace {

// How long a job keeps its pool thread before other work gets a turn. A change of threads leaves a
// core idle for a while, so it is rarer while a thread of the pool is left to that work.
constexpr milliseconds kTimeSlice{10};
constexpr milliseconds kLongTimeSlice{100};
constexpr microseconds kHandOverWait{250};
constexpr milliseconds kNap{1};
constexpr microseconds kSpin{30};
// Long enough for a loop that awaits each call to make its next one.
constexpr microseconds kSpinTime{60};
// A call that takes longer is waiting for a disk or a server, and not using a core.
constexpr microseconds kQuickCall{200};
// Bounds the time that one delivery takes from the event loop.
constexpr size_t kLargestDelivery = 1024;

size_t poolSize() {
  const char* setting = std::getenv("UV_THREADPOOL_SIZE");  // NOLINT(concurrency-mt-unsafe)
  return setting == nullptr ? 4 : std::strtoul(setting, nullptr, 10);
}

// The lock is held for far less time than a sleep takes, and a thread that has slept tends to be
// woken on a core that is busy.
void takeEagerly(std::unique_lock<std::mutex>& lock) {
  if (lock.try_lock()) return;
  for (const Clock::time_point end = Clock::now() + kSpin; Clock::now() < end;) {
    if (lock.try_lock()) return;
  }
  lock.lock();
}

}  // namespace

Queue::Queue(std::function<void()> ring)
    : ring_(std::move(ring)),
      poolSize_(poolSize()),
      // All of the pool but one thread, and at least two, so that one slow call stops no other.
      mostJobs_(std::clamp<size_t>(poolSize_, 3, 17) - 1),
      cores_(std::max(2U, std::thread::hardware_concurrency())) {}

size_t Queue::submit(Call* call) {
  Lock lock(mutex_, std::defer_lock);
  takeEagerly(lock);
  waiting_.push_back(call);
  if (isNapping_) wake_.notify_one();
  const size_t spawned = spawn();
  lock.unlock();
  submissions_.fetch_add(1, std::memory_order_relaxed);
  return spawned;
}

size_t Queue::collect(std::deque<Message>& messages) {
  noteCaller();
  const Lock lock(mutex_);
  const auto end =
      outbox_.begin() + static_cast<ptrdiff_t>(std::min(outbox_.size(), kLargestDelivery));
  messages.insert(messages.end(), outbox_.begin(), end);
  outbox_.erase(outbox_.begin(), end);
  rung_ = false;
  if (!outbox_.empty()) ring();
  return spawn();
}

void Queue::close() {
  Lock lock(mutex_);
  closed_ = true;
  while (running_ > 0) wake_.wait_for(lock, kNap);
}

void Queue::wake(Call* call) {
  const Lock lock(mutex_);
  if (closed_) return;
  if (call->phase_ == Call::Phase::Running) call->phase_ = Call::Phase::WokenWhileRunning;
  if (call->phase_ == Call::Phase::Asleep) requeue(call);
}

void Queue::giveBack(Call* call, Call::Next next) {
  const Lock lock(mutex_);
  route(call, next);
  if (jobs_ < jobsWanted() || !outbox_.empty()) ring();
}

bool Queue::hasSeenCallerLately() const { return Clock::now() - callerSeen_.load() < kTimeSlice; }

void Queue::notify(Call* call) {
  const Lock lock(mutex_);
  outbox_.push_back({call, false});
  ring();
}

void Queue::drain() {
  ++poolThreadsTaken_;
  runTimeSlice();
  --poolThreadsTaken_;
}

void Queue::runTimeSlice() {
  Lock lock(mutex_);
  Clock::time_point sliceStart = Clock::now();
  while (!closed_) {
    const Clock::time_point now = Clock::now();
    if (!postponed_.empty() && now >= postponedUntil_) {
      waiting_.insert(waiting_.begin(), postponed_.begin(), postponed_.end());
      postponed_.clear();
    }

    if (waiting_.empty() && (postponed_.empty() || isNapping_)) {
      if (!spin(lock)) break;
    } else if (now - sliceStart >= (poolThreadsTaken_ < poolSize_ ? kLongTimeSlice : kTimeSlice)) {
      if (handOver(lock)) return;
      sliceStart = Clock::now();
    } else if (waiting_.empty()) {
      nap(lock);
    } else if (running_ >= cores_ && now - lastStart_ < kQuickCall) {
      standBy(lock);
    } else {
      lastStart_ = now;
      runNext(lock);
    }
  }
  --jobs_;
}

size_t Queue::jobsWanted() const {
  return std::min(running_ + waiting_.size() + (postponed_.empty() ? 0 : 1), mostJobs_);
}

size_t Queue::spawn() {
  const size_t wanted = jobsWanted();
  if (closed_ || wanted <= jobs_) return 0;
  ++spawns_;
  return wanted - std::exchange(jobs_, wanted);
}

void Queue::ring() {
  if (!closed_ && !std::exchange(rung_, true)) ring_();
}

void Queue::runNext(Lock& lock) {
  Call* call = waiting_.front();
  waiting_.pop_front();
  call->phase_ = Call::Phase::Running;
  ++running_;
  lock.unlock();
  const Call::Next next = call->run();
  takeEagerly(lock);
  --running_;
  route(call, next);
  if (!outbox_.empty() && (standingBy_ == 0 || waiting_.empty())) ring();
}

void Queue::route(Call* call, Call::Next next) {
  switch (next) {
    case Call::Next::Deliver:
      call->phase_ = Call::Phase::Over;
      outbox_.push_back({call, true});
      break;
    case Call::Next::RunAgainShortly:
      call->phase_ = Call::Phase::Queued;
      if (postponed_.empty()) postponedUntil_ = Clock::now() + kNap;
      postponed_.push_back(call);
      break;
    case Call::Next::Sleep:
      if (std::exchange(call->phase_, Call::Phase::Asleep) != Call::Phase::Running) requeue(call);
      break;
    case Call::Next::Elsewhere:
      break;
  }
}

void Queue::requeue(Call* call) {
  call->phase_ = Call::Phase::Queued;
  waiting_.push_back(call);
  submissions_.fetch_add(1, std::memory_order_relaxed);
  if (jobs_ < jobsWanted()) ring();
}

// Threads beyond the cores only take turns at the kernel's locks. Such a job rings for the others'
// results instead, since to wake the JavaScript thread for each costs more than the calls do.
void Queue::standBy(Lock& lock) {
  ++standingBy_;
  wake_.wait_for(lock, kNap);
  --standingBy_;
  if (!outbox_.empty()) ring();
}

// One job stays for the postponed calls.
void Queue::nap(Lock& lock) {
  isNapping_ = true;
  wake_.wait_for(lock, kNap);
  isNapping_ = false;
}

// Waking a pool thread costs more than the unlink itself, so the last job stays awake a moment.
bool Queue::spin(Lock& lock) {
  if (jobs_ > 1) return false;
  const size_t seen = submissions_.load(std::memory_order_relaxed);
  lock.unlock();
  const Clock::time_point end = Clock::now() + kSpinTime;
  while (submissions_.load(std::memory_order_relaxed) == seen && Clock::now() < end) {
    std::this_thread::yield();
  }
  lock.lock();
  return !waiting_.empty();
}

// Only the JavaScript thread can queue a successor. While it is busy this job carries on, because
// calls must make progress without it, as those of node:fs do.
bool Queue::handOver(Lock& lock) {
  const size_t spawnsBefore = spawns_;
  if (!outbox_.empty()) ring();
  if (--jobs_ >= jobsWanted()) return true;
  ring();
  wake_.wait_for(lock, kHandOverWait);
  if (spawns_ != spawnsBefore) return true;
  ++jobs_;
  return false;
}

}  // namespace unlinkat_addon
