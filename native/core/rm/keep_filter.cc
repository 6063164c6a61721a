#include "core/rm/keep_filter.h"

#include <utility>

namespace unlinkat_addon {
namespace {

// The time of change also moves when another link to the file is removed, as this call may do.
bool isUnwritten(const FileInfo& then, const FileInfo& now) {
  return then.size == now.size && then.modified == now.modified &&
         (then.links > 1 || then.changed == now.changed);
}

}  // namespace

uint64_t VerdictCache::keyOf(const DirNode& parent, const Item& item) {
  return std::hash<std::string>()(std::to_string(parent.key) + '/' + item.name);
}

void VerdictCache::remember(uint64_t key, const Item& item) {
  const std::lock_guard lock(mutex_);
  items_[key] = item;
}

void VerdictCache::forget(uint64_t key) {
  const std::lock_guard lock(mutex_);
  items_.erase(key);
}

bool VerdictCache::apply(uint64_t key, int dir, Item& item) {
  const std::lock_guard lock(mutex_);
  const auto found = items_.find(key);
  if (found == items_.end() || !found->second.seen->isSameAs(*item.seen, dir)) return false;
  item.verdict = found->second.verdict;
  item.seen = found->second.seen;
  return true;
}

Error KeepFilter::note(int dir, Item& item) {
  const Result<FileInfo> info = sys::lstat(dir, item.name);
  if (!info) return info.error();
  // A directory's times change as it is emptied, so only a handle can tell it from a successor.
  const FileId now{*info,
                   info->isDirectory() ? host::handleOf(dir, item.name.c_str()) : host::Handle()};
  if (item.seen && !item.seen->isSameAs(now, dir)) return Error(kReplaced);
  item.type = typeOf(*info);
  item.seen = std::make_shared<const FileId>(now);
  return {};
}

Error KeepFilter::check(int dir, const Item& item, host::FsType fsType) {
  const Result<FileInfo> now = sys::lstatUncached(dir, item.name, fsType);
  if (!now) return now.error();
  const FileInfo& then = item.seen->info;
  const bool isSame =
      then.isDirectory()
          ? then.devIno() == now->devIno() &&
                item.seen->isSameAs({*now, host::handleOf(dir, item.name.c_str())}, dir)
          : then.isSameFileAs(*now) && isUnwritten(then, *now);
  return isSame && typeOf(then) == typeOf(*now) ? Error() : Error(kReplaced);
}

void KeepFilter::ask(const DirNode& node, std::vector<Item> items, bool withStatus) {
  if (items.empty()) return;
  asked_ = std::move(items);
  question_ = eventQueue_.newNumber();
  eventQueue_.ask(node.dirId, question_, asked_, withStatus);
}

void KeepFilter::apply(Verdict verdict, Item item, Frame& frame) {
  item.verdict = verdict;
  if (verdict == Verdict::Remove || (verdict == Verdict::KeepSelf && item.isDirectory())) {
    frame.pending.push_back(std::move(item));
  } else {
    ++frame.summary.kept;
  }
}

void KeepFilter::takeVerdicts(Frame& frame) {
  std::vector<Verdict> verdicts = eventQueue_.takeAnswer(question_);
  verdicts.resize(asked_.size(), Verdict::Keep);
  for (size_t index = asked_.size(); index-- > 0;)
    apply(verdicts[index], std::move(asked_[index]), frame);
  asked_.clear();
}

}  // namespace unlinkat_addon
