// Shares one tree among threads. A thread with nothing to do is lent part of another's descent,
// and a descent that waits for what it lent is parked, so that no thread waits while there is work.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <list>
#include <mutex>

#include "core/base/thread.h"
#include "core/rm/descent.h"

namespace unlinkat_addon {

class Crew {
 public:
  Crew(Report& report, size_t mostThreads, size_t mostDescents)
      : report_(report), mostThreads_(mostThreads), mostDescents_(mostDescents) {}

  // Leads the crew until the descent finishes or is stopped. No helper outlives the call.
  std::optional<Failure> run(std::unique_ptr<Descent> descent, const Pulse& pulse);

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Task {
    std::unique_ptr<Descent> descent;
    Task* lender = nullptr;
    std::vector<Descent::Summary> returned;
    bool isParked = false;
  };

  // Only the leader has a pulse.
  void work(const Pulse* pulse);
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
  const size_t mostThreads_;
  const size_t mostDescents_;
  std::atomic<bool> isHungry_{false};

  // The leader's alone.
  std::list<Thread> helpers_;
  Clock::time_point nextBeat_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::list<Task> tasks_;
  std::deque<Task*> ready_;
  size_t idle_ = 0;
  bool isOver_ = false;
  std::optional<Failure> failure_;
};

}  // namespace unlinkat_addon
