#include "core/walk/verdict_cache.h"

#include <cstdint>
#include <functional>
#include <mutex>
#include <string>

#include "core/walk/frame.h"
#include "core/walk/listing.h"

namespace unlinkat_addon {

uint64_t VerdictCache::pathHash(const DirNode& parent, const Item& item) {
  return std::hash<std::string>()(std::to_string(parent.pathHash) + '/' + item.name);
}

void VerdictCache::remember(const DirNode& dir) {
  const std::lock_guard lock(mutex_);
  items_[dir.pathHash] = dir.self;
}

void VerdictCache::forget(const DirNode& dir) {
  const std::lock_guard lock(mutex_);
  items_.erase(dir.pathHash);
}

bool VerdictCache::restore(const DirNode& parent, int dir, Item& item) {
  const std::lock_guard lock(mutex_);
  const auto found = items_.find(pathHash(parent, item));
  if (found == items_.end() || !found->second.seen->isSameAs(*item.seen, dir)) return false;
  item.verdict = found->second.verdict;
  item.seen = found->second.seen;
  return true;
}

}  // namespace unlinkat_addon
