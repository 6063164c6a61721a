// The JavaScript thread's side of async calls. It owns the calls, starts jobs on the thread pool,
// and calls each call's callback with the result.
#pragma once

#include <napi.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "async/call.h"
#include "async/js_liveness.h"
#include "async/queue.h"
#include "async/semaphore.h"

namespace unlinkat_addon {

// False once the environment is being stopped, as by worker.terminate().
bool canRunJavaScript(napi_env env);

class Dispatcher {
 public:
  explicit Dispatcher(Napi::Env env);
  ~Dispatcher();

  // Returns the call's id, which another call can get once `callback` has been called.
  Napi::Value submit(std::unique_ptr<Call> call, const Napi::Value& callback);
  // Null for an id that is not in use.
  Call* find(uint32_t id);
  void cancel(Call* call);
  void cancelAll();
  // Results are delivered in batches. A callback calls this to have its ticks and microtasks run
  // before the next result is delivered.
  void endBatch() { isBatchOver_ = true; }

  Queue& queue() { return *queue_; }
  JsLiveness& liveness() { return liveness_; }
  Semaphore& semaphore() { return semaphore_; }

 private:
  struct Pending {
    std::unique_ptr<Call> call;
    Napi::FunctionReference callback;
  };

  napi_threadsafe_function newWaker(napi_value resource, napi_threadsafe_function_call_js onWake);
  void startJobs(size_t count);
  void onQueueWake();
  void onNextBatch();
  void deliverBatch();
  void deliver(Call* call);
  void refLoop();
  void unrefLoop();
  void shutDown();
  void freeAllIds();
  static void onCleanup(void* self);

  Napi::Env env_;
  // Thread-safe functions that wake the event loop. If one is called again during its own callback,
  // Node runs it at once, up to a thousand times. Alternating between two lets timers and I/O run.
  std::array<napi_threadsafe_function, 2> wakers_{};
  size_t wakeUps_ = 0;
  // This one signals itself, so Node runs the next batch right after the ticks and microtasks.
  napi_threadsafe_function nextBatch_ = nullptr;
  std::shared_ptr<Queue> queue_;  // The jobs share it, since they may outlive the dispatcher.
  Semaphore semaphore_{*queue_};
  JsLiveness liveness_;
  std::vector<Pending> pending_;  // By id.
  std::vector<uint32_t> freeIds_;
  std::deque<Queue::Message> inbox_;
  bool isBatchOver_ = false;
  bool isNextBatchQueued_ = false;
  bool keepsLoopAlive_ = false;
  bool hasCleanupHook_ = true;
};

}  // namespace unlinkat_addon
