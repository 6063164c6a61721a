#include "core/rm/scheduler.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace unlinkat_addon {

using State = TreeWalker::State;

namespace {

size_t cores() {
  static const size_t count = std::max(1U, std::thread::hardware_concurrency());
  return count;
}

}  // namespace

void Scheduler::begin(std::unique_ptr<TreeWalker> walker) {
  const Lock lock(mutex_);
  ready_.push_back(&tasks_.emplace_back(Task{std::move(walker), nullptr, {}}));
}

TreeWalker* Scheduler::first() const {
  return tasks_.empty() ? nullptr : tasks_.front().walker.get();
}

State Scheduler::run(Limits limits, const IntervalCallback& onInterval) {
  limits_ = limits;
  if (limits.isLowOnFds) limits_.threads = 1;
  state_ = State::Working;
  wanted_ = std::min(cores(), limits_.threads);
  adjustedAt_ = Clock::now();
  workedBefore_ = sys::processorTime();
  ++threadsAtWork_;
  work(&onInterval);
  threadsAtWork_ -= helpers_.size() + 1;
  helpers_.clear();
  return state_;
}

void Scheduler::resumeAnswered() {
  const Lock lock(mutex_);
  for (Task& task : tasks_) {
    if (task.wait != Task::Wait::ForCaller || task.walker->awaitsCaller()) continue;
    makeReady(task);
    wake_.notify_one();
  }
}

void Scheduler::closeFds() {
  for (Task& task : tasks_) task.walker->closeFds();
}

void Scheduler::end() {
  Lock lock(mutex_);
  std::list<Task> tasks = std::exchange(tasks_, {});
  ready_.clear();
  lock.unlock();
  for (; !tasks.empty(); tasks.pop_back()) {
    Task& task = tasks.back();
    joinSubtask(task);
    task.walker->unwind();
    if (task.owner == nullptr) continue;
    task.owner->returned.push_back(std::move(task.walker));
    --allSubtasks_;
  }
  ownSubtasks_ = 0;
}

bool Scheduler::isRunning() const {
  return state_.load(std::memory_order_relaxed) == State::Working &&
         !context_.isStopped.load(std::memory_order_relaxed);
}

void Scheduler::work(const IntervalCallback* onInterval) {
  Lock lock(mutex_);
  while (isRunning()) {
    ready_.empty() ? idle(lock, onInterval) : runNext(lock, onInterval);
  }
  wake_.notify_all();
}

void Scheduler::idle(Lock& lock, const IntervalCallback* onInterval) {
  const bool hasEvents =
      onInterval != nullptr && leaderIsCaller_ && context_.results.eventQueue().isFlushRequested();
  ++idle_;
  updateIdleFlag();
  const bool isLong =
      !hasEvents && wake_.wait_for(lock, kCallbackInterval) == std::cv_status::timeout;
  --idle_;
  if (onInterval == nullptr) return;
  if (isLong && !leaderIsCaller_ && busy_ == 0 && ready_.empty() && isRunning()) {
    state_ = State::AwaitingCaller;
  }
  lock.unlock();
  runIntervalCallback(*onInterval);
  lock.lock();
}

void Scheduler::runNext(Lock& lock, const IntervalCallback* onInterval) {
  Task& task = *ready_.front();
  ready_.pop_front();
  updateIdleFlag();
  joinSubtask(task);

  ++busy_;
  lock.unlock();
  const State state = drive(task, onInterval);
  // Rather than sleep until the caller answers, this thread goes on with a share of the same work,
  // so that many questions make one trip. The caller may be slow, so some of the process's limit
  // is left to other removals.
  const bool hasRoom = limits_.threads > 1 && 4 * allSubtasks_ < 3 * limits_.subtasks;
  if (state == State::AwaitingCaller && hasRoom) offer(task);
  if (state == State::Finished || (limits_.isLowOnFds && ownSubtasks_ > 0)) task.walker->closeFds();
  lock.lock();
  --busy_;

  if (state == State::Finished) {
    retire(task);
  } else if (state == State::AwaitingCaller && task.walker->awaitsCaller()) {
    task.wait = Task::Wait::ForCaller;
  } else if (state == State::AwaitingSubtasks && task.returned.empty()) {
    task.wait = Task::Wait::ForSubtasks;
  } else {
    if (state == State::OutOfFds) state_ = state;
    makeReady(task);
  }
  if (ready_.size() > busy_) return;
  EventQueue& eventQueue = context_.results.eventQueue();
  eventQueue.flush();
  if (leaderIsCaller_ && onInterval == nullptr && eventQueue.isFlushRequested()) wake_.notify_all();
}

State Scheduler::drive(Task& task, const IntervalCallback* onInterval) {
  State state = State::Working;
  while (state == State::Working && isRunning()) {
    if (hasIdleThreads_.load(std::memory_order_relaxed)) {
      offer(task);
    } else if (onInterval != nullptr) {
      spawn(*task.walker);
    }
    if (onInterval != nullptr) runIntervalCallback(*onInterval);
    if (isRunning()) state = task.walker->step();
  }
  return state;
}

void Scheduler::runIntervalCallback(const IntervalCallback& onInterval) {
  const Clock::time_point now = Clock::now();
  if (now < nextCallback_ && !(leaderIsCaller_ && context_.results.eventQueue().isFlushRequested()))
    return;
  nextCallback_ = now + kCallbackInterval;
  onInterval();
  if (now - adjustedAt_ >= kCallbackInterval) adjustThreadCount(now);
}

// Threads beyond the cores only take turns at the kernel's locks, unless they wait for a disk. They
// do if each has work and yet the cores have time to spare.
void Scheduler::adjustThreadCount(Clock::time_point now) {
  const Clock::duration worked = sys::processorTime();
  const Clock::duration offered = cores() * (now - std::exchange(adjustedAt_, now));
  const bool hasTimeToSpare = 3 * (worked - std::exchange(workedBefore_, worked)) < 2 * offered;
  if (hasTimeToSpare && !hasIdleThreads_ && threadsAtWork_ >= wanted_) {
    wanted_ = std::min(2 * wanted_, limits_.threads);
  }
}

void Scheduler::spawn(TreeWalker& walker) {
  if (threadsAtWork_ >= wanted_ || allSubtasks_ >= limits_.subtasks) return;
  // Each helper first takes its share, so that none is started for work that has run out.
  if (ownSubtasks_ < helpers_.size() || !walker.canSplit()) return;
  // In a single directory more would wait only for each other.
  if (threadsAtWork_ >= 2 * cores() && !walker.canSplitOffDirectory()) return;
  ++threadsAtWork_;
  // One that fails to start keeps its place, so that it is not tried again at every step.
  static_cast<void>(helpers_.emplace_back().start([this] { work(nullptr); }));
}

void Scheduler::offer(Task& task) {
  if (allSubtasks_ >= limits_.subtasks) return;
  std::unique_ptr<TreeWalker> share = task.walker->split();
  if (!share) return;
  ++allSubtasks_;
  ++ownSubtasks_;
  const Lock lock(mutex_);
  makeReady(tasks_.emplace_back(Task{std::move(share), &task, {}}));
  wake_.notify_one();
}

void Scheduler::retire(Task& task) {
  Task* owner = task.owner;
  if (owner == nullptr) {
    state_ = State::Finished;
    return;
  }
  owner->returned.push_back(std::move(task.walker));
  --allSubtasks_;
  --ownSubtasks_;
  tasks_.remove_if([&](const Task& other) { return &other == &task; });
  if (owner->wait == Task::Wait::ForSubtasks) makeReady(*owner);
}

void Scheduler::joinSubtask(Task& task) {
  for (const std::unique_ptr<TreeWalker>& subtask : task.returned)
    task.walker->joinSubtask(*subtask);
  task.returned.clear();
}

void Scheduler::makeReady(Task& task) {
  task.wait = Task::Wait::None;
  ready_.push_back(&task);
  updateIdleFlag();
}

void Scheduler::updateIdleFlag() {
  hasIdleThreads_.store(idle_ > ready_.size(), std::memory_order_relaxed);
}

}  // namespace unlinkat_addon
