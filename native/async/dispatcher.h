// The JavaScript thread's side of async calls: owns them, starts pool jobs, and delivers results.
#pragma once

#include <napi.h>

#include <deque>
#include <memory>
#include <vector>

#include "async/call.h"
#include "async/loop_waker.h"
#include "async/queue.h"
#include "async/semaphore.h"
#include "async/timer.h"

namespace unlinkat_addon {

// False once the environment is being stopped, as by worker.terminate().
bool canRunJavaScript(napi_env env);

class Dispatcher {
 public:
  explicit Dispatcher(Napi::Env env);
  Dispatcher(const Dispatcher&) = delete;
  Dispatcher& operator=(const Dispatcher&) = delete;
  ~Dispatcher();

  // Returns a ticket, which is good for find() until the callback is called.
  size_t submit(std::unique_ptr<Call> call, Napi::Function callback);
  // Null for a ticket that is not in use.
  Call* find(size_t id);
  void cancelAll();

  // Calls `callback` as if a call had ended at once.
  void defer(Napi::Function callback);

  // During a delivery: runs a user's callback, and ends the group, so that its ticks come next.
  void runCallback(napi_value callback);

  Queue& queue() { return *queue_; }
  Semaphore& semaphore() { return semaphore_; }
  Timer& timer() { return timer_; }

 private:
  struct Pending {
    std::unique_ptr<Call> call;
    Napi::FunctionReference callback;
  };

  void startJobs(size_t count);
  size_t admit(std::unique_ptr<Call> call, Napi::Function callback);
  void answer(bool isRing);
  void invoke(napi_value function, size_t count, const napi_value* arguments);
  void deliver(Call* call);
  void shutDown();
  static void onCleanup(void* self);

  Napi::Env env_;
  LoopWaker waker_;
  // Shared with the pool jobs, which may outlive everything else.
  std::shared_ptr<Queue> queue_;
  Semaphore semaphore_{*queue_};
  Timer timer_{*queue_};
  std::vector<Pending> slots_;
  std::vector<size_t> freeSlots_;
  std::deque<Queue::Message> inbox_;
  bool isGroupOver_ = false;
  bool hasRungAgain_ = false;
  bool hasCleanupHook_ = true;
};

}  // namespace unlinkat_addon
