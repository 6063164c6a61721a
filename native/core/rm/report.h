// What the threads of one removal tell each other and the caller.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <string>

#include "core/base/clock.h"
#include "core/base/result.h"

namespace unlinkat_addon {

struct Failure {
  Error error;
  // As node:fs names it.
  const char* syscall;
  std::string path;
};

struct Report {
  std::atomic<uint64_t> files{0};
  std::atomic<uint64_t> directories{0};
  // Whoever sets this has met the first failure, and is the only one to describe it.
  std::atomic<bool> hasFailed{false};
  // Someone refills a directory as fast as it is emptied, so none is read again.
  std::atomic<bool> isOutpaced{false};
  std::atomic<bool> isStopped{false};
  bool isRetry = false;
};

// Called about every kPulsePeriod on the thread that leads a removal. It may stop the removal.
using Pulse = std::function<void()>;
constexpr milliseconds kPulsePeriod{10};

}  // namespace unlinkat_addon
