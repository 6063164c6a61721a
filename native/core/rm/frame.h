// A directory that a descent is in. Level 0 is the starting point's parent.
#pragma once

#include <optional>
#include <vector>

#include "core/rm/listing.h"
#include "core/rm/post_order.h"

namespace unlinkat_addon {

// Where it is. This does not change, so descents that were lent work below it may read it.
struct DirNode {
  const DirNode* parent = nullptr;
  size_t depth = 0;
  // The directory as an entry of its parent.
  Item self;
  host::FsType fsType = host::FsType::Local;
  // Its number in letters, and a hash of its path.
  uint64_t dirId = 0;
  uint64_t key = 0;
  bool isReadAgain = false;
};

struct Frame : DirNode {
  explicit Frame(DirNode node) : DirNode(std::move(node)) {}

  Listing listing;
  // Its mode from before it was opened up.
  std::optional<uint32_t> originalMode;
  // To be taken from the back.
  std::vector<Item> pending;
  size_t pendingAbove = 0;
  size_t subtasks = 0;
  DirSummary summary;
};

}  // namespace unlinkat_addon
