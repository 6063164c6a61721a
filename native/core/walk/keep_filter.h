// Gets verdicts from the caller's `keep`, and ties each verdict to the file that it was about.
#pragma once

#include <unordered_map>

#include "core/walk/event_queue.h"
#include "core/walk/frame.h"

namespace unlinkat_addon {

// Records in `item.seen` which file a verdict will be about. kReplaced if it has another already.
inline Error recordForVerdict(int dir, Item& item) {
  const Result<FileInfo> info = sys::lstat(dir, item.name);
  if (!info) return info.error();
  // A directory's times change as it is emptied, so only a handle shows a reused inode number.
  const Result<FileId> id = FileId::fromStat(dir, item.name, *info, info->isDirectory());
  if (!id) return id.error();
  if (item.seen && !item.seen->isSameAs(*id, dir)) return Error(kReplaced);
  item.type = info->type();
  item.seen = std::make_shared<const FileId>(*id);
  return {};
}

// kReplaced if the name now leads to another file than `item.seen`, or that file has been written.
inline Error checkUnchanged(int dir, const Item& item, FsType fsType) {
  const Result<FileInfo> now = sys::lstatUncached(dir, item.name, fsType);
  if (!now) return now.error();
  const FileInfo& then = item.seen->info;
  if (then.type() != now->type() || then.devIno() != now->devIno()) return Error(kReplaced);
  if (then.isDirectory()) {
    const Result<FileId> id = FileId::fromStat(dir, item.name, *now, /*withHandle=*/true);
    if (!id) return id.error();
    return item.seen->isSameAs(*id, dir) ? Error() : Error(kReplaced);
  }
  // The ctime also changes when another hard link to the file is removed, as this call may do.
  const bool isSame = then.isSameFileAs(*now) && then.size == now->size &&
                      then.modified == now->modified &&
                      (then.links > 1 || then.changed == now->changed);
  return isSame ? Error() : Error(kReplaced);
}

// Adds the item to the frame's work if it is to be removed or entered, or else counts it as kept.
inline void applyVerdict(Verdict verdict, Item item, Frame& frame) {
  item.verdict = verdict;
  if (verdict == Verdict::Remove || (verdict == Verdict::KeepSelf && item.isDirectory())) {
    frame.pending.push_back(std::move(item));
  } else {
    ++frame.summary.kept;
  }
}

// One walker's open question to `keep`. A walker has at most one.
class KeepFilter {
 public:
  explicit KeepFilter(EventQueue& events) : events_(events) {}

  void ask(const DirNode& dir, std::vector<Item> items, bool withStats) {
    asked_ = std::move(items);
    if (isAsking()) question_ = events_.ask(dir.dirId, asked_, withStats);
  }

  [[nodiscard]] bool isAsking() const { return !asked_.empty(); }
  [[nodiscard]] bool isWaiting() const { return isAsking() && !events_.hasAnswer(question_); }

  void applyAnswer(Frame& frame) {
    std::vector<Verdict> verdicts = events_.takeAnswer(question_);
    verdicts.resize(asked_.size(), Verdict::Keep);  // An entry without a verdict stays.
    for (; isAsking(); asked_.pop_back()) {
      applyVerdict(verdicts[asked_.size() - 1], std::move(asked_.back()), frame);
    }
  }

 private:
  EventQueue& events_;
  std::vector<Item> asked_;
  uint64_t question_ = 0;
};

// The verdicts on directories that an attempt has entered but not finished. Our removals have
// renewed their mtimes, so a retry must not ask `keep` about them again. It is thread-safe.
class VerdictCache {
 public:
  static uint64_t pathHash(const DirNode& parent, const Item& item) {
    return std::hash<std::string>()(std::to_string(parent.pathHash) + '/' + item.name);
  }

  void remember(const DirNode& dir) {
    const std::lock_guard lock(mutex_);
    items_[dir.pathHash] = dir.self;
  }

  void forget(const DirNode& dir) {
    const std::lock_guard lock(mutex_);
    items_.erase(dir.pathHash);
  }

  // Gives the item its earlier verdict, if that was about the same directory at the same path.
  bool restore(const DirNode& parent, int dir, Item& item) {
    const std::lock_guard lock(mutex_);
    const auto found = items_.find(pathHash(parent, item));
    if (found == items_.end() || !found->second.seen->isSameAs(*item.seen, dir)) return false;
    item.verdict = found->second.verdict;
    item.seen = found->second.seen;
    return true;
  }

 private:
  std::mutex mutex_;
  std::unordered_map<uint64_t, Item> items_;
};

}  // namespace unlinkat_addon
