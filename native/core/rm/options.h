// What one removal was asked to do.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/base/clock.h"
#include "core/rm/item.h"

namespace unlinkat_addon {

// The rule of lib/age.ts as a table, so that `olderThan` needs no call to JavaScript.
struct AgeTable {
  // A time from this one on is new.
  double cutoffMs = 0;
  // The index is 2 if the mtime is new, plus 1 if the ctime is.
  std::array<Verdict, 4> verdicts{};

  [[nodiscard]] Verdict lookUp(const FileInfo& info) const {
    const auto isNew = [&](const host::Time& time) { return inMilliseconds(time) >= cutoffMs; };
    return verdicts[(isNew(info.modified) ? 2 : 0) + (isNew(info.changed) ? 1 : 0)];
  }
};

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
  // A verdict on a file depends only on its name and type, so the file is not compared.
  bool keepsByName = false;
  bool reportsRemovals = false;
  bool reportsFailures = false;
  // If there is one, it gives the verdicts, and the caller is not asked.
  std::optional<AgeTable> ageTable;

  [[nodiscard]] bool namesEntries() const { return (asksVerdicts && !ageTable) || reportsRemovals; }
};

}  // namespace unlinkat_addon
