// Decides how many threads a removal should have. The count is of all removals of the process, so
// that many at once share the cores.
//
// More threads than cores only contend for the kernel's locks, unless they block on a disk. That
// shows when every thread has work, and yet a third of the CPU time goes unused.
#pragma once

#include <cstddef>

#include "core/base/thread.h"

namespace unlinkat_addon {

// Only the leader of the removal uses it.
class ThreadCount {
 public:
  // Counts the leader. The removal may have up to `limit` threads.
  explicit ThreadCount(size_t limit);
  ThreadCount(const ThreadCount&) = delete;
  ThreadCount& operator=(const ThreadCount&) = delete;
  ~ThreadCount();

  // Counts one more thread, until this object is destroyed.
  void add();
  [[nodiscard]] bool wantsMore() const;
  // So many threads within a single directory would only wait for each other.
  [[nodiscard]] static bool isTwiceTheCores();

  // Doubles the wanted number if the cores have been idle since the last sample.
  void sample(Clock::time_point now, bool allThreadsHaveWork);

 private:
  const size_t limit_;
  size_t wanted_;
  size_t own_ = 0;
  Clock::time_point sampledAt_;
  Clock::duration sampledCpuTime_;
};

}  // namespace unlinkat_addon
