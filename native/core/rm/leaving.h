// What becomes of a directory once its entries have been dealt with.
#pragma once

#include <cstdint>

#include "core/base/result.h"

namespace unlinkat_addon {

// How often one name is tried while it changes type or its directory refills.
constexpr uint8_t kMostVisits = 64;
// A directory can fill between the end of its listing and the rmdir, with no progress to show.
constexpr uint8_t kVisitsWithoutProgress = 3;

// Of one reading of a directory.
struct Tally {
  uint64_t kept = 0;
  // Their failures have been reported.
  uint64_t stuck = 0;
  // An entry went. With `keep`, only one that is older than the call counts.
  bool shrank = false;
  // The way to it, or the place in its listing, was lost before all entries had been dealt with.
  bool isCutShort = false;
  // It holds more than what is known to stay.
  bool holdsMore = false;
  // It holds a file that the file system only hides while it is open.
  bool holdsStandIn = false;

  void add(const Tally& share) {
    kept += share.kept;
    stuck += share.stuck;
    shrank |= share.shrank;
    isCutShort |= share.isCutShort;
    holdsStandIn |= share.holdsStandIn;
  }
};

struct Leaving {
  Tally tally;
  uint8_t visits;
  // Its own verdict is that it goes.
  bool isToGo;
  // With `keep`, entries that arrive during the call may stay.
  bool isSweep;

  [[nodiscard]] bool isWorthAnRmdir() const {
    return isToGo && tally.kept == 0 && !tally.isCutShort;
  }
};

enum class Fate : uint8_t { Gone, Kept, Stuck, Failed, ReadAgain };

// `answer` is the rmdir's, or ENOTEMPTY where none was tried.
inline Fate afterLeaving(const Leaving& left, Error answer) {
  const Tally& tally = left.tally;
  if (!answer || answer.is(ENOENT)) return Fate::Gone;
  if (tally.isCutShort || tally.holdsMore || answer.is(ENOTDIR)) return Fate::ReadAgain;
  if (tally.stuck > 0) return Fate::Stuck;
  if (!left.isWorthAnRmdir()) return Fate::Kept;
  if (!answer.is(ENOTEMPTY, EEXIST)) return Fate::Failed;
  if (tally.shrank || left.visits < kVisitsWithoutProgress) return Fate::ReadAgain;
  return left.isSweep && !tally.holdsStandIn ? Fate::Kept : Fate::Failed;
}

}  // namespace unlinkat_addon
