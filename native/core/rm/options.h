// What one removal was asked to do.
#pragma once

#include <cstdint>

#include "core/base/clock.h"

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
  bool skipLocked = false;
  bool asksVerdicts = false;
  bool tellsRemovals = false;
  bool tellsFailures = false;

  [[nodiscard]] bool namesEntries() const { return asksVerdicts || tellsRemovals; }
};

}  // namespace unlinkat_addon
