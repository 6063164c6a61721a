#include "core/rm/listing.h"

#include <algorithm>
#include <utility>

#include "core/resolve/path.h"

namespace unlinkat_addon {
namespace {

// About what a short name takes in the kernel's format.
constexpr size_t kBytesPerEntry = 32;
// The place is lost only if others remove all of them.
constexpr ptrdiff_t kBookmarks = 16;

// Gives `take` some more entries. False if no more follow.
template <typename Take>
Result<bool> readSome(Fd& directory, size_t count, Take take) {
  const Result<bool> more =
      sys::readdir(directory, count * kBytesPerEntry, [&](host::DirEntry entry) {
        if (!isDotOrDotDot(entry.name)) take(entry);
      });
  // Someone else has removed the directory.
  return more.error().is(ENOENT) ? Result<bool>(false) : more;
}

bool comesLater(const Item& one, const Item& other) {
  return std::pair(one.isDirectory(), one.inode) > std::pair(other.isDirectory(), other.inode);
}

}  // namespace

Batch Listing::next(Fd& directory, size_t limit) {
  Batch batch{std::exchange(bookmarks_, {}), {}};
  std::vector<Item>& items = batch.items;
  items.reserve(16);
  const auto sought = static_cast<ptrdiff_t>(directory.hasBeenRead() ? 0 : items.size());
  batch.hasLostPlace = sought > 0;
  while (items.size() < limit && !isOver_) {
    const Result<bool> more = readSome(directory, limit, [&](host::DirEntry entry) {
      const auto isIt = [name = std::string_view(entry.name)](const Item& bookmark) {
        return bookmark.name == name;
      };
      if (std::any_of(items.begin(), items.begin() + sought, isIt)) {
        batch.hasLostPlace = false;
      } else if (!batch.hasLostPlace) {
        items.push_back({entry.name, entry.inode, entry.type});
      }
    });
    isOver_ = !*more;
    batch.error = more.error();
  }
  if (!isOver_) {
    bookmarks_.assign(items.end() - kBookmarks, items.end());
    items.erase(items.end() - kBookmarks, items.end());
  }
  std::sort(items.begin(), items.end(), comesLater);
  return batch;
}

bool holdsMoreThan(Fd& directory, uint64_t count, std::optional<host::Time> since) {
  directory.rewind();
  uint64_t seen = 0;
  const auto take = [&](host::DirEntry entry) {
    const Result<FileInfo> info = since ? sys::lstat(directory.fd(), entry.name) : FileInfo();
    if (!since || (info && (info->isDirectory() || info->changed < *since))) ++seen;
  };
  for (bool more = true; more && seen <= count;) more = *readSome(directory, 1024, take);
  return seen > count;
}

}  // namespace unlinkat_addon
