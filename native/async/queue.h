// The queue of one JavaScript thread's async calls. A few jobs on libuv's thread pool drain it,
// which costs less than a job for each call. A call that sleeps holds no thread of the pool.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <set>

#include "async/call.h"

namespace unlinkat_addon {

class Queue {
 public:
  struct Message {
    // What the JavaScript thread is to do: deliver the result, call onNotify or runOnJsThread.
    enum class Kind : uint8_t { Deliver, Notify, Run };
    Call* call;
    Kind kind;
  };

  // `wakeLoop` must make the JavaScript thread call collect(). It is called from any thread, under
  // the queue's mutex, and at most once for each collect().
  explicit Queue(std::function<void()> wakeLoop) : wakeLoop_(std::move(wakeLoop)) {}

  // For the JavaScript thread. Both return how many jobs it must start, each to call drain().
  [[nodiscard]] size_t submit(Call* call);
  [[nodiscard]] size_t collect(std::deque<Message>& messages);
  // Runs no more calls, and wakes the loop no more. It returns once no call is on the thread pool.
  void close();

  void drain();

  // Any thread may call these. wake() runs a call again that sleeps, or is about to.
  void wake(Call* call);
  void reschedule(Call* call, Call::Next next);
  // Has call->onNotify run before the call's result is delivered.
  void notify(Call* call);

  // Node tells an addon that its worker has ended only after the thread pool has run the addon's
  // jobs. So if JavaScript has been silent for a while, the queued calls may no longer be wanted.
  void noteJsIsAlive() { jsLastSeen_ = Clock::now(); }
  [[nodiscard]] bool wasJsAliveRecently() const;

 private:
  using Lock = std::unique_lock<std::mutex>;

  [[nodiscard]] size_t jobsWanted() const;
  size_t jobsToStart();
  void wakeLoopIfNeeded();
  void route(Lock& lock, Call* call, Call::Next next);
  void requeue(Call* call);
  bool awaitWork(Lock& lock);
  bool yieldThread(Lock& lock);
  bool setTimer(Clock::time_point time, Call* call);
  void runTimers();

  const std::function<void()> wakeLoop_;
  std::atomic<Clock::time_point> jsLastSeen_{};
  std::atomic<size_t> enqueued_{0};  // A spinning job watches this count, without the mutex.

  // The mutex guards the rest.
  std::mutex mutex_;
  std::condition_variable jobWake_, timerWake_;
  std::deque<Call*> ready_;
  std::set<std::pair<Clock::time_point, Call*>> timers_;
  std::deque<Message> outbox_;
  size_t jobs_ = 0;         // Queued on the thread pool, or running there.
  size_t jobsStarted_ = 0;  // Ever.
  size_t runningCalls_ = 0;
  bool isLoopWoken_ = false;
  bool isClosed_ = false;
  Thread timerThread_;  // It is last, so that it is joined first.
};

}  // namespace unlinkat_addon
