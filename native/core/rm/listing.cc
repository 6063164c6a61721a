#include "core/rm/listing.h"

#include <algorithm>
#include <utility>

#include "core/base/sys.h"
#include "core/resolve/path.h"

namespace unlinkat_addon {
namespace {

// Null at the end.
Result<const dirent*> nextEntry(Directory& directory) {
  for (;;) {
    Result<const dirent*> entry = sys::readdir(directory);
    // Someone else has removed the directory.
    if (entry.error().is(ENOENT)) return nullptr;
    if (!entry || *entry == nullptr || !isDotOrDotDot((*entry)->d_name)) return entry;
  }
}

bool comesLater(const Item& one, const Item& other) {
  return std::pair(one.isDirectory(), one.inode) > std::pair(other.isDirectory(), other.inode);
}

}  // namespace

Batch readBatch(Directory& directory, size_t limit, uint64_t remaining) {
  uint64_t toSkip = directory.stream() == nullptr ? remaining : 0;
  Batch batch;
  while (batch.items.size() < limit) {
    const Result<const dirent*> entry = nextEntry(directory);
    if (!entry || *entry == nullptr) {
      batch.isLast = true;
      batch.error = entry.error();
      break;
    }
    if (toSkip > 0) {
      --toSkip;
    } else {
      batch.items.push_back({(*entry)->d_name, (*entry)->d_ino, (*entry)->d_type});
    }
  }
  std::sort(batch.items.begin(), batch.items.end(), comesLater);
  return batch;
}

bool holdsMoreThan(Directory& directory, uint64_t count) {
  if (directory.stream() != nullptr) rewinddir(directory.stream());
  for (uint64_t seen = 0; seen <= count; ++seen) {
    const Result<const dirent*> entry = nextEntry(directory);
    if (!entry || *entry == nullptr) return false;
  }
  return true;
}

}  // namespace unlinkat_addon
