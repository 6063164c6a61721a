// Tells whether a JavaScript thread has shown lately that it still runs.
//
// Node tells an addon that its worker has ended only after the thread pool has run the addon's
// jobs. So if JavaScript has been silent for a while, the queued calls may no longer be wanted.
#pragma once

#include <atomic>

#include "core/base/thread.h"

namespace unlinkat_addon {

class JsLiveness {
 public:
  // The JavaScript thread calls this.
  void noteIsAlive() { lastSeen_ = Clock::now(); }
  // Any thread may call this.
  [[nodiscard]] bool wasAliveRecently() const {
    return Clock::now() - lastSeen_.load() < kRecently;
  }

 private:
  static constexpr milliseconds kRecently{10};

  std::atomic<Clock::time_point> lastSeen_{};
};

}  // namespace unlinkat_addon
