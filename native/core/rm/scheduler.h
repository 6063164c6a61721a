// Runs the walkers of one tree on several threads. The thread that calls run() is the leader, and
// spawns helper threads. When a thread is idle, a busy walker splits off a subtask for it. A walker
// that waits for its subtasks or for JavaScript is parked, so that its thread can run another.
#pragma once

#include <condition_variable>
#include <list>
#include <thread>

#include "core/walk/tree_walker.h"

namespace unlinkat_addon {

// The leader calls this every kCallbackInterval, to send events or to stop the removal.
using IntervalCallback = std::function<void()>;
constexpr milliseconds kCallbackInterval{10};

class Scheduler {
 public:
  using State = TreeWalker::State;

  struct Limits {
    size_t threads;
    size_t subtasks;  // In the whole process, since each subtask holds fds.
    bool isLowOnFds;  // Only one walker at a time may hold fds.
  };

  // In a synchronous call the leader is the JavaScript thread, and its callback answers questions.
  Scheduler(TreeWalker::Context& context, bool isSync) : context_(context), isSync_(isSync) {}

  void begin(Item start) {
    const Lock lock(mutex_);
    auto walker = std::make_unique<TreeWalker>(context_, std::move(start));
    ready_.push_back(&tasks_.emplace_back(Task{std::move(walker), nullptr, {}}));
  }

  // The walker that begin() has made, or null.
  TreeWalker* first() { return tasks_.empty() ? nullptr : tasks_.front().walker.get(); }

  // Returns when the first walker has finished, any walker is out of fds, the removal is stopped,
  // or all walkers have waited some time for JavaScript. No helper outlives the call.
  State run(Limits limits, const IntervalCallback& onInterval) {
    limits_ = limits;
    if (limits.isLowOnFds) limits_.threads = 1;
    state_ = State::Working;
    wantedThreads_ = std::min(cores(), limits_.threads);
    sampledAt_ = Clock::now();
    sampledCpuTime_ = cpuTime();
    ++allThreads_;
    work(&onInterval);
    allThreads_ -= helpers_.size() + 1;
    helpers_.clear();
    return state_;
  }

  // Any thread may call this, after JavaScript has taken events or answered.
  void resumeAnswered() {
    const Lock lock(mutex_);
    for (Task& task : tasks_) {
      if (task.state != State::AwaitingJs || task.walker->awaitsJs()) continue;
      makeReady(task);
      wake_.notify_one();
    }
  }

  // This and end() must not be called during run().
  void closeFds() {
    for (Task& task : tasks_) task.walker->closeFds();
  }

  // Unwinds all walkers, finished or not, each subtask before its owner.
  void end() {
    Lock lock(mutex_);
    std::list<Task> tasks = std::exchange(tasks_, {});
    ready_.clear();
    lock.unlock();
    for (; !tasks.empty(); tasks.pop_back()) {
      joinSubtasks(tasks.back());
      tasks.back().walker->unwind();
      if (tasks.back().owner != nullptr) returnToOwner(tasks.back());
    }
  }

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Task {
    std::unique_ptr<TreeWalker> walker;
    Task* owner = nullptr;                           // The task that this one was split from.
    std::vector<std::unique_ptr<TreeWalker>> ended;  // Its subtasks that have yet to be joined.
    State state = State::Working;                    // Working, unless the task is parked.
  };

  static size_t cores() {
    static const size_t count = std::max(1U, std::thread::hardware_concurrency());
    return count;
  }

  // Of all threads of the process.
  static Clock::duration cpuTime() {
    timespec time{};
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
  }

  [[nodiscard]] bool isRunning() const { return state_ == State::Working && !context_.isStopped; }

  // A synchronous call's events are read by the leader, so it must not be idle while some wait.
  [[nodiscard]] bool leaderHasEvents() const { return isSync_ && events_.isFlushRequested(); }

  // The loop of every thread. `onInterval` is null on a helper.
  void work(const IntervalCallback* onInterval) {
    Lock lock(mutex_);
    while (isRunning()) ready_.empty() ? idle(lock, onInterval) : runNext(lock, onInterval);
    wake_.notify_all();
  }

  void idle(Lock& lock, const IntervalCallback* onInterval) {
    ++idle_;
    hasIdleThreads_ = idle_ > ready_.size();
    const bool hasTimedOut = !(onInterval != nullptr && leaderHasEvents()) &&
                             wake_.wait_for(lock, kCallbackInterval) == std::cv_status::timeout;
    --idle_;
    if (onInterval == nullptr) return;
    // `keep` is slow, so an async call gives its threads up until there is an answer.
    const bool isAllParked = busy_ == 0 && ready_.empty();
    if (hasTimedOut && !isSync_ && isAllParked && isRunning()) state_ = State::AwaitingJs;
    lock.unlock();
    callIfDue(*onInterval);
    lock.lock();
  }

  void runNext(Lock& lock, const IntervalCallback* onInterval) {
    Task& task = *ready_.front();
    ready_.pop_front();
    hasIdleThreads_ = idle_ > ready_.size();
    joinSubtasks(task);

    ++busy_;
    lock.unlock();
    const State state = runSteps(task, onInterval);
    // While this walker waits for `keep`, its thread can go on with a subtask, so that questions
    // about many directories reach JavaScript in one batch. Since `keep` may be slow, a quarter of
    // the process's subtasks are left to other removals.
    const bool hasRoom = limits_.threads > 1 && 4 * allSubtasks_ < 3 * limits_.subtasks;
    if (state == State::AwaitingJs && hasRoom) split(task);
    if (state == State::Finished || (limits_.isLowOnFds && ownSubtasks_ > 0))
      task.walker->closeFds();
    lock.lock();
    --busy_;

    if (state == State::Finished) {
      retire(task);
    } else if ((state == State::AwaitingJs && task.walker->awaitsJs()) ||
               (state == State::AwaitingSubtasks && task.ended.empty())) {
      task.state = state;
    } else {
      if (state == State::OutOfFds) state_ = state;
      makeReady(task);
    }
    if (ready_.size() > busy_) return;
    events_.flush();
    if (onInterval == nullptr && leaderHasEvents()) wake_.notify_all();
  }

  State runSteps(Task& task, const IntervalCallback* onInterval) {
    State state = State::Working;
    while (state == State::Working && isRunning()) {
      if (hasIdleThreads_) {
        split(task);
      } else if (onInterval != nullptr) {
        spawnIfUseful(*task.walker);
      }
      if (onInterval != nullptr) callIfDue(*onInterval);
      if (isRunning()) state = task.walker->step();
    }
    return state;
  }

  void callIfDue(const IntervalCallback& onInterval) {
    const Clock::time_point now = Clock::now();
    if (now < nextCallback_ && !leaderHasEvents()) return;
    nextCallback_ = now + kCallbackInterval;
    onInterval();
    if (now - sampledAt_ >= kCallbackInterval) adjustThreadCount(now);
  }

  // More threads than cores only contend for the kernel's locks, unless they block on a disk. That
  // shows when every thread has work, and yet a third of the CPU time goes unused.
  void adjustThreadCount(Clock::time_point now) {
    const Clock::duration total = cpuTime();
    const Clock::duration used = total - std::exchange(sampledCpuTime_, total);
    const Clock::duration available = cores() * (now - std::exchange(sampledAt_, now));
    if (3 * used < 2 * available && !hasIdleThreads_ && allThreads_ >= wantedThreads_) {
      wantedThreads_ = std::min(2 * wantedThreads_, limits_.threads);
    }
  }

  void spawnIfUseful(TreeWalker& walker) {
    if (allThreads_ >= wantedThreads_ || allSubtasks_ >= limits_.subtasks) return;
    // Each helper gets its subtask before the next is spawned, in case the work runs out.
    const Frame* frame = ownSubtasks_ < helpers_.size() ? nullptr : walker.splittableFrame();
    if (frame == nullptr) return;
    // So many threads within a single directory would only wait for each other.
    if (allThreads_ >= 2 * cores() && !frame->pending.front().isDirectory()) return;
    ++allThreads_;
    // A thread that fails to start is counted too, so that it is not tried again at every step.
    static_cast<void>(helpers_.emplace_back().start([this] { work(nullptr); }));
  }

  void split(Task& task) {
    auto subtask = allSubtasks_ < limits_.subtasks ? task.walker->split() : nullptr;
    if (!subtask) return;
    ++allSubtasks_;
    ++ownSubtasks_;
    const Lock lock(mutex_);
    makeReady(tasks_.emplace_back(Task{std::move(subtask), &task, {}}));
    wake_.notify_one();
  }

  void retire(Task& task) {
    if (task.owner == nullptr) {
      state_ = State::Finished;
      return;
    }
    returnToOwner(task);
    if (task.owner->state == State::AwaitingSubtasks) makeReady(*task.owner);
    tasks_.remove_if([&](const Task& other) { return &other == &task; });
  }

  void returnToOwner(Task& task) {
    task.owner->ended.push_back(std::move(task.walker));
    --allSubtasks_;
    --ownSubtasks_;
  }

  static void joinSubtasks(Task& task) {
    for (const auto& subtask : std::exchange(task.ended, {})) task.walker->join(*subtask);
  }

  void makeReady(Task& task) {
    task.state = State::Working;
    ready_.push_back(&task);
    hasIdleThreads_ = idle_ > ready_.size();
  }

  // These count for the whole process, so that many removals at once share the cores.
  static inline std::atomic<size_t> allThreads_{0};
  static inline std::atomic<size_t> allSubtasks_{0};

  TreeWalker::Context& context_;
  EventQueue& events_ = context_.results.events;
  const bool isSync_;
  Limits limits_{};
  std::atomic<bool> hasIdleThreads_{false};
  std::atomic<size_t> ownSubtasks_{0};
  std::atomic<State> state_{State::Working};  // Any other value ends run(), which returns it.

  // Only the leader uses these.
  std::list<Thread> helpers_;
  Clock::time_point nextCallback_;
  size_t wantedThreads_ = 1;  // For the whole process.
  Clock::time_point sampledAt_;
  Clock::duration sampledCpuTime_{};

  // The mutex guards the rest.
  std::mutex mutex_;
  std::condition_variable wake_;
  std::list<Task> tasks_;  // An owner comes before its subtasks.
  std::list<Task*> ready_;
  size_t idle_ = 0;  // Threads that wait for a task.
  size_t busy_ = 0;  // Threads that run a task.
};

}  // namespace unlinkat_addon
