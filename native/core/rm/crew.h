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

// Called about every kPulsePeriod on the thread that leads a removal. It may stop the removal.
using Pulse = std::function<void()>;
constexpr milliseconds kPulsePeriod{10};

class Crew {
 public:
  struct Limits {
    size_t threads;
    size_t loans;
    // One descent at a time may hold descriptors.
    bool isFrugal;
  };

  // `leaderIsCaller`: the pulse reads the mailbox.
  Crew(Descent::Common& common, bool leaderIsCaller)
      : common_(common), leaderIsCaller_(leaderIsCaller) {}

  void begin(std::unique_ptr<Descent> descent);

  // Null when there is no tree.
  [[nodiscard]] Descent* first() const;

  // Leads until the first descent has finished, one is starved, the removal is stopped, or all have
  // waited a while for the caller. No helper outlives the call.
  Descent::State run(Limits limits, const Pulse& pulse);

  // From any thread: the caller has taken letters, or answered.
  void nudge();

  // While it does not run.
  void letGo();

  // While it does not run: ends the descents, finished or not.
  void end();

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Task {
    enum class Wait : uint8_t { None, ForLoans, ForCaller };

    std::unique_ptr<Descent> descent;
    Task* lender = nullptr;
    std::vector<std::unique_ptr<Descent>> returned;
    Wait wait = Wait::None;
  };

  // Only the leader has a pulse.
  void work(const Pulse* pulse);
  void idle(Lock& lock, const Pulse* pulse);
  void runNext(Lock& lock, const Pulse* pulse);
  Descent::State drive(Task& task, const Pulse* pulse);
  void beat(const Pulse& pulse);
  void pace(Clock::time_point now);
  void hire(Descent& descent);
  void offer(Task& task);
  void retire(Task& task);
  static void settle(Task& task);
  [[nodiscard]] bool isRunning() const;
  void makeReady(Task& task);
  void noteHunger();

  // In the whole process, so that many trees at once share the cores rather than multiply them.
  static inline std::atomic<size_t> threadsAtWork_{0};
  static inline std::atomic<size_t> loansOut_{0};

  Descent::Common& common_;
  const bool leaderIsCaller_;
  Limits limits_{};
  std::atomic<bool> isHungry_{false};
  std::atomic<size_t> ownLoans_{0};
  // Working, until it is what run() returns.
  std::atomic<Descent::State> state_{Descent::State::Working};

  // The leader's alone.
  std::list<Thread> helpers_;
  Clock::time_point nextBeat_;
  // The threads that the process should have at work, and what that was last judged by.
  size_t wanted_ = 1;
  Clock::time_point pacedAt_;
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
