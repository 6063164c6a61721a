// The options of one `rm` or `emptyDir` call. lib/call/options.ts has checked them.
#pragma once

#include <array>
#include <optional>

#include "core/base/sys.h"
#include "core/base/thread.h"

namespace unlinkat_addon {

// What `keep` answers: true, false and 'self'. lib/addon/events.ts has the same numbers.
enum class Verdict : uint8_t { Keep, Remove, KeepSelf, Unasked };

// The rule of lib/age.ts as a table, so that `olderThan` needs no call to JavaScript.
struct AgeTable {
  double cutoffMs = 0;                // A time from this one on is new.
  std::array<Verdict, 4> verdicts{};  // The index is 2 if the mtime is new, plus 1 if the ctime is.

  [[nodiscard]] Verdict lookUp(const FileInfo& info) const {
    const auto isNew = [&](const host::Time& time) { return inMilliseconds(time) >= cutoffMs; };
    return verdicts[(isNew(info.modified) ? 2 : 0) + (isNew(info.changed) ? 1 : 0)];
  }
};

struct RemovalOptions {
  // As in docs/api.md.
  bool recursive = false, force = false, dryRun = false, makeWritable = false, skipLocked = false;
  uint32_t maxRetries = 0;
  milliseconds retryDelay{0};
  size_t concurrency = 1;

  bool empties = false;          // It is `emptyDir`, so the starting point stays.
  bool emptiesOrigin = false;    // It is `root.empty()`, whose path is ".".
  bool asksVerdicts = false;     // There is a `keep` or an `olderThan`.
  bool keepsByName = false;      // `keep` looks only at names and types, so files are not compared.
  bool reportsRemovals = false;  // There is an `onRemove`.
  bool reportsFailures = false;  // There is an `onFailure`.
  // If it is set, it gives the verdicts, and JavaScript is not asked.
  std::optional<AgeTable> ageTable;

  // Whether JavaScript is sent the names of entries, and so needs the paths of directories.
  [[nodiscard]] bool sendsNames() const { return (asksVerdicts && !ageTable) || reportsRemovals; }
};

}  // namespace unlinkat_addon
