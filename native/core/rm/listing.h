// Reading a directory in batches, so that memory does not grow with its size.
#pragma once

#include <cstdint>
#include <vector>

#include "core/base/directory.h"
#include "core/base/result.h"
#include "core/rm/item.h"

namespace unlinkat_addon {

struct Batch {
  // To be removed from the back: files before directories, each in inode order, which spares a
  // disk file system from jumping about its inode table.
  std::vector<Item> items;
  bool isLast = false;
  // Ends the listing. What was read before it is still in `items`.
  Error error;
};

// A directory that has just been opened is read from its start, where the entries that earlier
// batches have left `remaining` now are. Those are passed over.
Batch readBatch(Directory& directory, size_t limit, uint64_t remaining);

// Reads the directory again from its start. False also if it cannot be read.
bool holdsMoreThan(Directory& directory, uint64_t count);

}  // namespace unlinkat_addon
