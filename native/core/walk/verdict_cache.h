// The verdicts on directories that an attempt has entered but not finished. Our removals have
// renewed their mtimes, so a retry must not ask `keep` about them again. It is thread-safe.
#pragma once

#include <cstdint>
#include <mutex>
#include <unordered_map>

#include "core/walk/frame.h"
#include "core/walk/listing.h"

namespace unlinkat_addon {

class VerdictCache {
 public:
  static uint64_t pathHash(const DirNode& parent, const Item& item);

  void remember(const DirNode& dir);

  void forget(const DirNode& dir);

  // Gives the item its earlier verdict, if that was about the same directory at the same path.
  bool restore(const DirNode& parent, int dir, Item& item);

 private:
  std::mutex mutex_;
  std::unordered_map<uint64_t, Item> items_;
};

}  // namespace unlinkat_addon
