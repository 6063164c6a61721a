// Shares one tree among threads. A thread with nothing to do is lent part of another's descent.
// A descent that waits, for what it lent or for the caller, is parked, so that no thread waits
// while there is work.
#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>

#include "core/base/thread.h"
#include "core/rm/descent.h"

namespace unlinkat_addon {

class Crew {
 public:
  struct Limits {
    size_t threads;
    size_t descents;
  };

  // `leaderIsCaller`: the pulse reads the mailbox.
  Crew(Report& report, bool leaderIsCaller) : report_(report), leaderIsCaller_(leaderIsCaller) {}

  void begin(std::unique_ptr<Descent> descent);

  // Null when there is no tree.
  [[nodiscard]] Descent* first() const;

  // Leads until the first descent has finished (true), the removal is stopped, or all have waited
  // a while for the caller. No helper outlives the call.
  bool run(Limits limits, const Pulse& pulse);

  // From any thread: the caller has taken letters, or answered.
  void nudge();

  // While it does not run.
  void letGo();

  // While it does not run: ends the descents, finished or not, and returns the first failure.
  std::optional<Failure> end();

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Task {
    enum class Wait : uint8_t { None, ForLoans, ForCaller };

    std::unique_ptr<Descent> descent;
    Task* lender = nullptr;
    std::vector<Descent::Summary> returned;
    Wait wait = Wait::None;
  };

  // Only the leader has a pulse.
  void work(const Pulse* pulse);
  void idle(Lock& lock, const Pulse* pulse);
  void runNext(Lock& lock, const Pulse* pulse);
  Descent::State drive(Task& task, const Pulse* pulse);
  void beat(const Pulse& pulse);
  void hire(const Descent& descent);
  void offer(Task& task);
  void retire(Task& task);
  void makeReady(Task& task);
  void noteHunger();

  // In the whole process, so that many trees at once share the cores rather than multiply them.
  static inline std::atomic<size_t> threadsAtWork_{0};

  Report& report_;
  const bool leaderIsCaller_;
  Limits limits_{};
  std::atomic<bool> isHungry_{false};

  // The leader's alone.
  std::list<Thread> helpers_;
  Clock::time_point nextBeat_;

  std::mutex mutex_;
  std::condition_variable wake_;
  // A lender comes before those that it lent to.
  std::list<Task> tasks_;
  std::list<Task*> ready_;
  size_t idle_ = 0;
  size_t busy_ = 0;
  bool isFinished_ = false;
  bool isPaused_ = false;
};

}  // namespace unlinkat_addon
