// Wakes calls at set times, so that those which only wait hold no thread of the pool.
#pragma once

#include <condition_variable>
#include <mutex>
#include <set>

#include "async/queue.h"
#include "core/base/thread.h"

namespace unlinkat_addon {

class Timer {
 public:
  explicit Timer(Queue& queue) : queue_(queue) {}
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer();

  // Fails if its one thread cannot be started.
  Error set(Call* call, Clock::time_point time);

  // Before the call ends.
  void clear(Call* call, Clock::time_point time);

 private:
  void watch();

  Queue& queue_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::set<std::pair<Clock::time_point, Call*>> settings_;
  bool isWatching_ = false;
  bool isOver_ = false;
  Thread thread_;
};

}  // namespace unlinkat_addon
