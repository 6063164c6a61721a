// What becomes of a directory once its entries have been dealt with.
#pragma once

#include <cstdint>

#include "core/base/result.h"

namespace unlinkat_addon {

// How often one name is tried while it changes type or its directory refills.
constexpr uint8_t kMaxVisits = 64;
// A directory can fill between the end of its listing and the rmdir, with no progress to show.
constexpr uint8_t kVisitsWithoutProgress = 3;

// Of one reading of a directory.
struct DirSummary {
  uint64_t kept = 0;
  // Their failures have been reported.
  uint64_t failed = 0;
  // An entry went. With `keep`, only one that is older than the call counts.
  bool shrank = false;
  // The way to it, or the place in its listing, was lost before all entries had been dealt with.
  bool isCutShort = false;
  // It holds more than what is known to stay.
  bool holdsMore = false;
  // It holds a file that the file system only hides while it is open.
  bool hasSillyRename = false;

  void add(const DirSummary& share) {
    kept += share.kept;
    failed += share.failed;
    shrank |= share.shrank;
    isCutShort |= share.isCutShort;
    hasSillyRename |= share.hasSillyRename;
  }
};

struct PostOrderVisit {
  DirSummary summary;
  uint8_t visits;
  // Its own verdict is that it goes.
  bool isToGo;
  // With `keep`, entries that arrive during the call may stay.
  bool isSweep;

  [[nodiscard]] bool isWorthAnRmdir() const {
    return isToGo && summary.kept == 0 && !summary.isCutShort;
  }
};

enum class PostOrderAction : uint8_t { Gone, Kept, HasFailures, Failed, ReadAgain };

// `answer` is the rmdir's, or ENOTEMPTY where none was tried.
inline PostOrderAction postOrderAction(const PostOrderVisit& left, Error answer) {
  const DirSummary& summary = left.summary;
  if (!answer || answer.is(ENOENT)) return PostOrderAction::Gone;
  if (summary.isCutShort || summary.holdsMore || answer.is(ENOTDIR))
    return PostOrderAction::ReadAgain;
  if (summary.failed > 0) return PostOrderAction::HasFailures;
  if (!left.isWorthAnRmdir()) return PostOrderAction::Kept;
  if (!answer.is(ENOTEMPTY, EEXIST)) return PostOrderAction::Failed;
  if (summary.shrank || left.visits < kVisitsWithoutProgress) return PostOrderAction::ReadAgain;
  return left.isSweep && !summary.hasSillyRename ? PostOrderAction::Kept : PostOrderAction::Failed;
}

}  // namespace unlinkat_addon
