#include "core/rm/thread_count.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <ctime>
#include <thread>

#include "core/base/thread.h"

namespace unlinkat_addon {
namespace {

constexpr milliseconds kSampleInterval{10};

// The threads of all removals of the process.
std::atomic<size_t> allThreads{0};

size_t cores() {
  static const size_t count = std::max(1U, std::thread::hardware_concurrency());
  return count;
}

// Of all threads of the process.
Clock::duration cpuTime() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

ThreadCount::ThreadCount(size_t limit)
    : limit_(limit),
      wanted_(std::min(cores(), limit)),
      sampledAt_(Clock::now()),
      sampledCpuTime_(cpuTime()) {
  add();
}

ThreadCount::~ThreadCount() { allThreads -= own_; }

void ThreadCount::add() {
  ++own_;
  ++allThreads;
}

bool ThreadCount::wantsMore() const { return allThreads < wanted_; }

bool ThreadCount::isTwiceTheCores() { return allThreads >= 2 * cores(); }

void ThreadCount::sample(Clock::time_point now, bool allThreadsHaveWork) {
  if (now - sampledAt_ < kSampleInterval) return;
  const Clock::duration total = cpuTime();
  const Clock::duration used = total - sampledCpuTime_;
  const Clock::duration available = cores() * (now - sampledAt_);
  sampledCpuTime_ = total;
  sampledAt_ = now;
  if (3 * used < 2 * available && allThreadsHaveWork && !wantsMore()) {
    wanted_ = std::min(2 * wanted_, limit_);
  }
}

}  // namespace unlinkat_addon
