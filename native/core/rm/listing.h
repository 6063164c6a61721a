// Reading a directory in batches, so that memory does not grow with its size.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/base/directory.h"
#include "core/base/result.h"

namespace unlinkat_addon {

struct Item {
  std::string name;
  uint64_t inode = 0;
  // Only a hint: the file system may not say, and the entry may be replaced.
  bool isDirectory = false;
  // How often it has been tried already.
  uint8_t visits = 0;
};

struct Batch {
  // To be removed from the back: files before directories, each in inode order, which spares a
  // disk file system from jumping about its inode table.
  std::vector<Item> items;
  bool isLast = false;
  // Ends the listing. What was read before it is still in `items`.
  Error error;
};

// A directory that has just been opened is read from its start, where the `stuck` entries that
// earlier batches could not remove now are. Those are passed over.
Batch readBatch(Directory& directory, size_t limit, uint64_t stuck);

// Reads the directory again from its start. False also if it cannot be read.
bool holdsMoreThan(Directory& directory, uint64_t count);

}  // namespace unlinkat_addon
