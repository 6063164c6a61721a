// Reading a directory in batches, so that memory does not grow with its size.
#pragma once

#include <optional>
#include <vector>

#include "core/rm/item.h"

namespace unlinkat_addon {

struct Batch {
  // To be removed from the back: files before directories, each in inode order, which spares a
  // disk file system from jumping about its inode table.
  std::vector<Item> items;
  // Either of these ends the listing. What was read before is still in `items`.
  Error error;
  bool hasLostPlace = false;
};

class Listing {
 public:
  // The directory may have been opened anew since the batch before.
  Batch next(Fd& directory, size_t limit);

  [[nodiscard]] bool isOver() const { return isOver_; }

 private:
  // The entries read last, held back so that they are still there to find the place by. An offset
  // would not do: on overlayfs and older tmpfs it counts entries, and so moves as they go.
  std::vector<Item> bookmarks_;
  bool isOver_ = false;
};

// Reads the directory again from its start. Files whose ctime is later than `since` do not count.
// Directories always do, since the call's own removals in them renew their ctime.
bool holdsMoreThan(Fd& directory, uint64_t count, std::optional<host::Time> since);

}  // namespace unlinkat_addon
