// Shares one tree among threads. A thread with nothing to do is lent part of another's descent.
// A descent that waits, for what it lent or for the caller, is parked, so that no thread waits
// while there is work.
#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>

#include "core/base/thread.h"
#include "core/rm/tree_walker.h"

namespace unlinkat_addon {

// Called about every kCallbackInterval on the thread that leads a removal. It may stop the removal.
using IntervalCallback = std::function<void()>;
constexpr milliseconds kCallbackInterval{10};

class Scheduler {
 public:
  struct Limits {
    size_t threads;
    size_t subtasks;
    // One descent at a time may hold descriptors.
    bool isLowOnFds;
  };

  // `leaderIsCaller`: the pulse reads the mailbox.
  Scheduler(TreeWalker::SharedContext& context, bool leaderIsCaller)
      : context_(context), leaderIsCaller_(leaderIsCaller) {}

  void begin(std::unique_ptr<TreeWalker> walker);

  // Null when there is no tree.
  [[nodiscard]] TreeWalker* first() const;

  // Leads until the first descent has finished, one is starved, the removal is stopped, or all have
  // waited a while for the caller. No helper outlives the call.
  TreeWalker::State run(Limits limits, const IntervalCallback& onInterval);

  // From any thread: the caller has taken letters, or answered.
  void resumeAnswered();

  // While it does not run.
  void closeFds();

  // While it does not run: ends the descents, finished or not.
  void end();

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Task {
    enum class Wait : uint8_t { None, ForSubtasks, ForCaller };

    std::unique_ptr<TreeWalker> walker;
    Task* owner = nullptr;
    std::vector<std::unique_ptr<TreeWalker>> returned;
    Wait wait = Wait::None;
  };

  // Only the leader has a pulse.
  void work(const IntervalCallback* onInterval);
  void idle(Lock& lock, const IntervalCallback* onInterval);
  void runNext(Lock& lock, const IntervalCallback* onInterval);
  TreeWalker::State drive(Task& task, const IntervalCallback* onInterval);
  void runIntervalCallback(const IntervalCallback& onInterval);
  void adjustThreadCount(Clock::time_point now);
  void spawn(TreeWalker& walker);
  void offer(Task& task);
  void retire(Task& task);
  static void joinSubtask(Task& task);
  [[nodiscard]] bool isRunning() const;
  void makeReady(Task& task);
  void updateIdleFlag();

  // In the whole process, so that many trees at once share the cores rather than multiply them.
  static inline std::atomic<size_t> threadsAtWork_{0};
  static inline std::atomic<size_t> allSubtasks_{0};

  TreeWalker::SharedContext& context_;
  const bool leaderIsCaller_;
  Limits limits_{};
  std::atomic<bool> hasIdleThreads_{false};
  std::atomic<size_t> ownSubtasks_{0};
  // Working, until it is what run() returns.
  std::atomic<TreeWalker::State> state_{TreeWalker::State::Working};

  // The leader's alone.
  std::list<Thread> helpers_;
  Clock::time_point nextCallback_;
  // The threads that the process should have at work, and what that was last judged by.
  size_t wanted_ = 1;
  Clock::time_point adjustedAt_;
  Clock::duration workedBefore_{};

  std::mutex mutex_;
  std::condition_variable wake_;
  // A lender comes before those that it lent to.
  std::list<Task> tasks_;
  std::list<Task*> ready_;
  size_t idle_ = 0;
  size_t busy_ = 0;
};

}  // namespace unlinkat_addon
