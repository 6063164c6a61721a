// The one queue of async calls, which a few jobs on libuv's pool drain.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <vector>

#include "async/call.h"
#include "core/base/thread.h"

namespace unlinkat_addon {

class Queue {
 public:
  struct Message {
    Call* call;
    bool isResult;
  };

  // `ring` asks the JavaScript thread for a call of collect(). It is called under the queue's
  // lock, from any thread, and at most once between two such calls.
  explicit Queue(std::function<void()> ring);

  // On the JavaScript thread. Both return how many new jobs must now call drain().
  [[nodiscard]] size_t submit(Call* call);
  [[nodiscard]] size_t collect(std::deque<Message>& messages);

  // Starts no more calls and rings no more. Returns once no call is on a pool thread.
  void close();

  // The body of a pool job.
  void drain();

  // From any thread: has a call that sleeps, or is about to, run again.
  void wake(Call* call);

  // From any thread, for a call that answered Next::Elsewhere.
  void giveBack(Call* call, Call::Next next);

  // Node tells an addon that its worker has ended only after the pool has run its jobs. So a long
  // silence of the JavaScript thread may mean that no one wants the waiting calls any more.
  void noteCaller() { callerSeen_ = Clock::now(); }
  [[nodiscard]] bool hasSeenCallerLately() const;

  // From any thread, before the call finishes: asks for its onNotice.
  void notify(Call* call);

 private:
  using Lock = std::unique_lock<std::mutex>;

  [[nodiscard]] size_t jobsWanted() const;
  void runTimeSlice();
  size_t spawn();
  void ring();
  void route(Call* call, Call::Next next);
  void requeue(Call* call);
  void runNext(Lock& lock);
  void standBy(Lock& lock);
  void nap(Lock& lock);
  bool spin(Lock& lock);
  bool handOver(Lock& lock);

  // By the queues of all workers together.
  static inline std::atomic<size_t> poolThreadsTaken_{0};

  const std::function<void()> ring_;
  const size_t poolSize_;
  const size_t mostJobs_;
  const size_t cores_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Call*> waiting_;
  std::vector<Call*> postponed_;
  std::deque<Message> outbox_;
  Clock::time_point postponedUntil_;
  Clock::time_point lastStart_;
  size_t jobs_ = 0;
  size_t running_ = 0;
  size_t standingBy_ = 0;
  size_t spawns_ = 0;
  std::atomic<size_t> submissions_{0};
  std::atomic<Clock::time_point> callerSeen_{};
  bool isNapping_ = false;
  bool rung_ = false;
  bool closed_ = false;
};

}  // namespace unlinkat_addon
