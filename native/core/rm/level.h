// A directory that a descent is in. Level 0 is the starting point's parent.
#pragma once

#include <optional>
#include <vector>

#include "core/rm/leaving.h"
#include "core/rm/listing.h"

namespace unlinkat_addon {

// Where it is. This does not change, so descents that were lent work below it may read it.
struct Site {
  const Site* parent = nullptr;
  size_t depth = 0;
  // The directory as an entry of its parent.
  Item self;
  host::Volume volume = host::Volume::Local;
  // Its number in letters, and a hash of its path.
  uint64_t folder = 0;
  uint64_t key = 0;
  bool isReadAgain = false;
};

struct Level : Site {
  explicit Level(Site site) : Site(std::move(site)) {}

  Listing listing;
  // Its mode from before it was opened up.
  std::optional<uint32_t> formerMode;
  // To be taken from the back.
  std::vector<Item> pending;
  size_t pendingAbove = 0;
  size_t loans = 0;
  Tally tally;
};

}  // namespace unlinkat_addon
