// Runs a job after its queue has been closed and the calls have been freed. That happens when a
// worker ends while the job still waits for a thread of the pool.
#include <sys/mman.h>

#include <cstddef>
#include <cstdio>
#include <new>
#include <thread>

#include "async/call.h"
#include "async/queue.h"
#include "core/base/thread.h"

namespace unlinkat_addon {
namespace {

// Like a call that polls for a lock.
struct PollingCall final : Call {
  Next run() override {
    wakeTime = Clock::now() + milliseconds(500);
    return Next::Sleep;
  }
  Napi::Value result(Napi::Env /*env*/) override { return {}; }
};

int runLateJob() {
  // The calls get pages of their own, so that a use after free is sure to crash.
  constexpr size_t kSize = 2 * sizeof(PollingCall);
  void* pages = mmap(nullptr, kSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (pages == MAP_FAILED) return 1;
  auto* first = new (pages) PollingCall();
  auto* second = new (first + 1) PollingCall();

  Queue queue([] {});
  size_t jobs = queue.submit(first);
  jobs += queue.submit(second);
  queue.drain();  // The first job runs both calls, and ends.
  queue.close();

  const Clock::time_point due = first->wakeTime;
  const bool isAsleep = due > Clock::now();
  if (mprotect(pages, kSize, PROT_NONE) != 0) return 1;
  std::this_thread::sleep_until(due);
  queue.drain();
  std::printf("%zu jobs have ended, with a call %s\n", jobs, isAsleep ? "asleep" : "awake");
  return 0;
}

}  // namespace
}  // namespace unlinkat_addon

int main() { return unlinkat_addon::runLateJob(); }
