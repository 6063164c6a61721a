// What one removal was asked to do, and what its threads tell each other and the caller.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <string>

#include "core/base/clock.h"
#include "core/base/result.h"
#include "core/rm/mailbox.h"

namespace unlinkat_addon {

struct RemovalOptions {
  bool recursive = false;
  bool force = false;
  uint32_t maxRetries = 0;
  milliseconds retryDelay{0};
  // 0 follows the cores.
  size_t concurrency = 0;
  // The starting point stays. With `emptiesOrigin` its path is ".".
  bool empties = false;
  bool emptiesOrigin = false;
  bool dryRun = false;
  bool makeWritable = false;
  bool asksVerdicts = false;
  bool tellsRemovals = false;
  bool tellsFailures = false;

  [[nodiscard]] bool writesLetters() const {
    return asksVerdicts || tellsRemovals || tellsFailures;
  }
};

struct Failure {
  Error error;
  // As node:fs names it. "rm" marks a refusal of this package's.
  const char* syscall;
  std::string path;

  // The errors that fs.rm retries, unless they are refusals, which no wait changes.
  [[nodiscard]] bool isWorthRetrying() const {
    return std::string_view(syscall) != "rm" && error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
  }
};

struct Report {
  // The first failure of an attempt decides whether there will be another.
  enum class Attempt : uint8_t { Flawless, ToBeRetried, Failed };

  std::atomic<uint64_t> files{0};
  std::atomic<uint64_t> directories{0};
  // Here it keeps the counts, which every step writes, off the cache line that every step reads.
  Mailbox mailbox;
  // Whoever changes this has met the first failure, and is the only one to describe it.
  std::atomic<Attempt> attempt{Attempt::Flawless};
  // Someone refills a directory as fast as it is emptied, so none is read again.
  std::atomic<bool> isOutpaced{false};
  std::atomic<bool> isStopped{false};
  uint64_t retries = 0;
};

// Called about every kPulsePeriod on the thread that leads a removal. It may stop the removal.
using Pulse = std::function<void()>;
constexpr milliseconds kPulsePeriod{10};

}  // namespace unlinkat_addon
