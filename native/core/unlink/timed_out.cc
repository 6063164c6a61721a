#include "core/unlink/timed_out.h"

#include <atomic>
#include <cstddef>
#include <mutex>
#include <optional>
#include <set>
#include <utility>

#include "core/base/result.h"
#include "core/base/sys.h"
#include "host/host.h"

namespace unlinkat_addon::timed_out {
namespace {

// To forget a directory costs only one more wait.
constexpr size_t kMaxDirectories = 1024;

// The birth time tells a directory from a later one with the same inode number.
using Key = std::pair<DevIno, host::Time>;

struct Directories {
  std::mutex mutex;
  std::set<Key> keys;
  std::atomic<bool> isEmpty{true};  // So that the usual call needs no fstat, and not the mutex.
};

// It is never destroyed, since other threads may still make calls while the process exits.
Directories& directories() {
  static auto* all = new Directories();
  return *all;
}

std::optional<Key> keyOf(int dir) {
  const Result<FileInfo> info = sys::fstat(dir, Freshness::Cached);
  if (info.failed()) return std::nullopt;
  return Key(info->devIno(), info->born);
}

}  // namespace

void add(int dir) {
  const std::optional<Key> key = keyOf(dir);
  if (!key) return;
  Directories& all = directories();
  const std::lock_guard lock(all.mutex);
  if (all.keys.size() == kMaxDirectories) all.keys.clear();
  all.keys.insert(*key);
  all.isEmpty = false;
}

void erase(int dir) {
  Directories& all = directories();
  const std::optional<Key> key = all.isEmpty ? std::nullopt : keyOf(dir);
  if (!key) return;
  const std::lock_guard lock(all.mutex);
  all.keys.erase(*key);
  all.isEmpty = all.keys.empty();
}

bool has(int dir) {
  Directories& all = directories();
  const std::optional<Key> key = all.isEmpty ? std::nullopt : keyOf(dir);
  if (!key) return false;
  const std::lock_guard lock(all.mutex);
  return all.keys.count(*key) > 0;
}

}  // namespace unlinkat_addon::timed_out
