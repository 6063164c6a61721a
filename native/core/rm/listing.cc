#include "core/rm/listing.h"

#include <algorithm>
#include <utility>

#include "core/base/sys.h"
#include "core/resolve/path.h"

namespace unlinkat_addon {
namespace {

// About what a short name takes in the kernel's format.
constexpr size_t kBytesPerEntry = 32;

// Gives `take` some more entries. False if no more follow.
template <typename Take>
Result<bool> readSome(Directory& directory, size_t count, Take take) {
  const Result<bool> more =
      sys::readdir(directory, count * kBytesPerEntry, [&](host::Listed entry) {
        if (!isDotOrDotDot(entry.name)) take(entry);
      });
  // Someone else has removed the directory.
  return more.error().is(ENOENT) ? Result<bool>(false) : more;
}

bool comesLater(const Item& one, const Item& other) {
  return std::pair(one.isDirectory(), one.inode) > std::pair(other.isDirectory(), other.inode);
}

}  // namespace

Batch readBatch(Directory& directory, size_t limit, uint64_t remaining) {
  uint64_t toSkip = directory.hasBeenRead() ? 0 : remaining;
  Batch batch;
  batch.items.reserve(16);
  while (batch.items.size() < limit && !batch.isLast) {
    const Result<bool> more = readSome(directory, limit, [&](host::Listed entry) {
      if (toSkip > 0) {
        --toSkip;
      } else {
        batch.items.push_back({entry.name, entry.inode, entry.type});
      }
    });
    batch.isLast = !*more;
    batch.error = more.error();
  }
  std::sort(batch.items.begin(), batch.items.end(), comesLater);
  return batch;
}

bool holdsMoreThan(Directory& directory, uint64_t count) {
  directory.rewind();
  uint64_t seen = 0;
  const auto take = [&](host::Listed) { ++seen; };
  for (bool more = true; more && seen <= count;) more = *readSome(directory, 1024, take);
  return seen > count;
}

}  // namespace unlinkat_addon
