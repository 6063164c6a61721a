#include "core/rm/tree_walker.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/lock/flock.h"

namespace unlinkat_addon {
namespace {

// Batches are large, for the sake of inode order, until the levels above hold that many entries.
constexpr size_t kLargeBatch = 8192;
constexpr size_t kSmallBatch = 256;
constexpr size_t kLargestQuestion = 256;
constexpr uint8_t kMaxVerdicts = 4;
// The kernel locks a directory only to take the name out, and frees the file outside the lock.
constexpr size_t kMinFilesToSplit = 512;
constexpr uint64_t kMaxUnflushed = 32;
// A pause between steps that is longer than this has been a wait, as for a slow onRemove.
constexpr milliseconds kLongPause{1};

// FUSE and NFS only rename a file that is open, each time that it is unlinked, to such a name.
bool isSillyRename(std::string_view name) {
  for (const std::string_view prefix : {".fuse_hidden", ".nfs"}) {
    if (name.size() < prefix.size() + 8 || name.substr(0, prefix.size()) != prefix) continue;
    return name.find_first_not_of("0123456789abcdef.", prefix.size()) == std::string_view::npos;
  }
  return false;
}

}  // namespace

TreeWalker::TreeWalker(SharedContext& context, Item start) : context_(context), cursor_(context) {
  cursor_.top().isReadAgain = results_.retries() > 0;
  cursor_.top().pending.push_back(std::move(start));
}

TreeWalker::TreeWalker(const TreeWalker& owner, const Frame& frame)
    : context_(owner.context_), cursor_(owner.cursor_, frame), lastStep_(owner.lastStep_) {}

TreeWalker::State TreeWalker::step() {
  if (awaitsCaller()) return State::AwaitingCaller;
  const bool canWait = options_.namesEntries() || options_.reportsFailures;
  if (canWait) {
    const Clock::duration pause = Clock::now() - lastStep_;
    if (filter_.isAsking() || pause > kLongPause) cursor_.recheck(pause);
  }
  const State state = advance();
  if (canWait) lastStep_ = Clock::now();

  const bool isWorking = state == State::Working;
  if (isWorking && !context_.hasProgressed.load(std::memory_order_relaxed))
    context_.hasProgressed = true;
  const bool isFirst = cursor_.at(0) != nullptr;
  if (isFirst || !isWorking || unflushed_.files + unflushed_.directories >= kMaxUnflushed) {
    results_.add(std::exchange(unflushed_, {}));
  }
  return state;
}

TreeWalker::State TreeWalker::advance() {
  Frame& frame = cursor_.top();
  if (filter_.isAsking()) filter_.takeVerdicts(frame);
  if (frame.pending.empty() && !left_) {
    if (frame.subtasks > 0) return State::AwaitingSubtasks;
    if (cursor_.isAtFirstFrame()) return State::Finished;
  }

  Result<FdRef> directory = cursor_.here();
  if (mustPauseForFds(directory.error())) return State::OutOfFds;
  if (!directory) {
    // The way here is lost. What is in it stays, and the level above tries the name again.
    frame.summary.isCutShort = true;
    frame.pending.clear();
    left_.reset();
    leftLock_.reset();
    if (frame.subtasks == 0 && !cursor_.isAtFirstFrame()) leave(nullptr);
  } else if (left_) {
    Frame left = std::move(*left_);
    left_.reset();
    removeLeft((*directory)->fd(), left);
  } else if (frame.pending.empty()) {
    frame.listing.isOver() ? leave(*directory) : list(**directory);
  } else if (frame.pending.back().verdict == Verdict::Unasked) {
    ask((*directory)->fd());
  } else {
    return removeNext(std::move(*directory));
  }
  return State::Working;
}

// Makes a call in the current directory, and once more if that can be opened up after a refusal.
template <typename Call>
Error TreeWalker::withAccess(Call call) {
  const Error error = call();
  return error.is(EACCES) && cursor_.makeWritable() ? call() : error;
}

// kReplaced if the entry is no longer what its verdict was about. A verdict by name holds for any
// file of that name, and for any directory until one has been entered.
Error TreeWalker::checkAsJudged(int dir, const Item& item) {
  const bool isBound =
      options_.keepsByName ? item.isDirectory() && item.seen : options_.asksVerdicts;
  return isBound ? KeepFilter::check(dir, item, cursor_.top().fsType) : Error();
}

// Every removal in a tree is made here.
Error TreeWalker::remove(int dir, const Item& item) {
  const FdRef opened = std::exchange(leftLock_, nullptr);
  return withAccess([&] {
    const Result<FdRef> lock = options_.skipLocked ? cursor_.lock(item.name, opened) : FdRef();
    if (!lock) return lock.error();
    if (const Error error = checkAsJudged(dir, item)) return error;
    if (options_.dryRun) return Error();
    return item.isDirectory() ? sys::rmdir(dir, item.name) : sys::unlink(dir, item.name);
  });
}

void TreeWalker::list(Fd& directory) {
  Frame& frame = cursor_.top();
  Batch batch =
      frame.listing.next(directory, frame.pendingAbove < kLargeBatch ? kLargeBatch : kSmallBatch);
  frame.pending = std::move(batch.items);
  if (options_.asksVerdicts) {
    for (Item& item : frame.pending) item.verdict = Verdict::Unasked;
  }
  if (batch.error) return fail({}, batch.error, "scandir");
  frame.summary.isCutShort |= batch.hasLostPlace;
}

void TreeWalker::ask(int dir) {
  Frame& frame = cursor_.top();
  std::vector<Item> items;
  for (size_t count = 0; count < kLargestQuestion && !context_.isStopped; ++count) {
    if (frame.pending.empty() || frame.pending.back().verdict != Verdict::Unasked) break;
    Item item = std::move(frame.pending.back());
    frame.pending.pop_back();
    // For a choice by name, the listing says enough. But the first lstat shows whether the
    // directory can be searched, and in a second reading count() needs each entry's ctime.
    const bool skipsLstat =
        options_.keepsByName && !items.empty() && !frame.isReadAgain && item.type != DT_UNKNOWN;
    const Error error =
        skipsLstat ? Error() : withAccess([&] { return KeepFilter::note(dir, item); });
    if (error) {
      if (!isHandled(error, item)) fail(item.name, error, "lstat");
    } else if (results_.retries() > 0 &&
               context_.verdictCache.apply(VerdictCache::keyOf(frame, item), dir, item)) {
      frame.pending.push_back(std::move(item));
    } else {
      items.push_back(std::move(item));
    }
  }
  if (!options_.ageTable) return filter_.ask(frame, std::move(items), !options_.keepsByName);
  for (auto item = items.rbegin(); item != items.rend(); ++item) {
    const Verdict verdict = options_.ageTable->lookUp(item->seen->info);
    KeepFilter::apply(verdict, std::move(*item), frame);
  }
}

TreeWalker::State TreeWalker::removeNext(FdRef directory) {
  std::vector<Item>& pending = cursor_.top().pending;
  Item item = std::move(pending.back());
  pending.pop_back();
  // A real removal finds out by itself what it has met.
  if (item.type == DT_UNKNOWN && (options_.dryRun || options_.reportsRemovals)) {
    if (const Result<FileInfo> info = sys::lstat(directory->fd(), item.name)) {
      item.type = typeOf(*info);
    }
  }
  if (item.isDirectory()) return enter(std::move(directory), std::move(item));
  return unlink(directory->fd(), std::move(item));
}

TreeWalker::State TreeWalker::unlink(int dir, Item item) {
  const Error error = remove(dir, item);
  if (options_.skipLocked && mustPauseForFds(error)) {
    cursor_.top().pending.push_back(std::move(item));
    return State::OutOfFds;
  }
  if (!isHandled(error, item)) notUnlinked(dir, std::move(item), error);
  return State::Working;
}

void TreeWalker::notUnlinked(int dir, Item item, Error error) {
  // Only Linux says that it has met a directory, and not always.
  const Result<FileInfo> info = sys::lstat(dir, item.name);
  if (info.error().is(ENOENT)) return count(item, false);
  if (!error.is(EISDIR) && !(info && info->isDirectory())) return fail(item.name, error, "unlink");
  item.type = DT_DIR;
  revisit(std::move(item), error, "unlink");
}

TreeWalker::State TreeWalker::enter(FdRef directory, Item item) {
  Frame& parent = cursor_.top();
  Error error = options_.recursive ? Error() : Error(EISDIR);
  // A server may have swapped it behind the kernel's back, which the open would not show.
  if (!error && host::isRemote(parent.fsType) && parent.depth > 0) {
    error = checkAsJudged(directory->fd(), item);
  }
  // The cursor may need this descriptor's place.
  directory.reset();
  if (!error) error = withAccess([&] { return cursor_.enter(item); });
  if (error) {
    const Result<FdRef> again = mustPauseForFds(error) ? error : cursor_.here();
    // Without the way here, the next step finds out what has become of it.
    again ? notEntered((*again)->fd(), std::move(item), error)
          : parent.pending.push_back(std::move(item));
    return mustPauseForFds(again.error()) ? State::OutOfFds : State::Working;
  }

  if (parent.pending.capacity() > 2 * parent.pending.size()) parent.pending.shrink_to_fit();
  Frame& child = cursor_.top();
  child.pendingAbove = parent.pendingAbove + parent.pending.size();
  results_.entered(child);
  if (options_.asksVerdicts && options_.maxRetries > 0) {
    child.key = VerdictCache::keyOf(parent, child.self);
    context_.verdictCache.remember(child.key, child.self);
  }
  return State::Working;
}

void TreeWalker::notEntered(int dir, Item item, Error error) {
  const bool isToBeEmptied = cursor_.top().depth == 0 && options_.empties;
  if (error.is(ENOTDIR) && item.seen) error = Error(kReplaced);
  if (isHandled(error, item)) return;
  if (error.is(EISDIR)) {
    fail(item.name, error, "rm");
  } else if (error.is(EXDEV)) {
    fail(item.name, Error(EBUSY), isToBeEmptied ? "rm" : "rmdir");
  } else if (error.is(ENOTDIR)) {
    item.type = DT_UNKNOWN;
    revisit(std::move(item), error, "scandir");
  } else if (item.verdict != Verdict::Remove || options_.dryRun ||
             !isHandled(remove(dir, item), item)) {
    // An empty directory can go without being read. This one did not.
    fail(item.name, error, "scandir");
  }
}

// `directory` is null if the way to it is lost.
void TreeWalker::leave(const FdRef& directory) {
  Frame& frame = cursor_.top();
  DirSummary& summary = frame.summary;
  // A listing can miss entries while others go. Where no rmdir will show that, a count does.
  const uint64_t staying = summary.kept + summary.failed;
  if (directory != nullptr && summary.shrank &&
      (staying > 0 || frame.self.verdict != Verdict::Remove)) {
    const bool leavesNewer = options_.asksVerdicts || frame.self.visits >= kVisitsWithoutProgress;
    summary.holdsMore = holdsMoreThan(*directory, staying, std::nullopt) &&
                        (!leavesNewer || holdsMoreThan(*directory, staying, context_.began));
  }
  results_.left(frame);
  if (options_.skipLocked) leftLock_ = directory;
  left_ = cursor_.leave();
}

void TreeWalker::removeLeft(int dir, Frame& frame) {
  Item item = std::move(frame.self);
  const PostOrderVisit left{frame.summary, item.visits, item.verdict == Verdict::Remove,
                            options_.asksVerdicts};
  const bool isTried = left.isWorthAnRmdir() && !(options_.dryRun && left.summary.failed > 0);
  const Error answer = isTried ? remove(dir, item) : Error(ENOTEMPTY);
  leftLock_.reset();
  const PostOrderAction action = postOrderAction(left, answer);
  if (frame.key != 0 && (action == PostOrderAction::Gone || action == PostOrderAction::Kept))
    context_.verdictCache.forget(frame.key);
  if (isHandled(answer, item)) return;

  if (action == PostOrderAction::Kept) {
    ++cursor_.top().summary.kept;
  } else if (action == PostOrderAction::HasFailures) {
    ++cursor_.top().summary.failed;
  } else if (action == PostOrderAction::Failed || (context_.isOutpaced && !answer.is(ENOTDIR))) {
    fail(item.name, answer, "rmdir");
  } else {
    if (answer.is(ENOTDIR)) item.type = DT_UNKNOWN;
    revisit(std::move(item), answer, "rmdir");
  }
}

// Takes the item over, unless the error is a failure of the call that gave it.
bool TreeWalker::isHandled(Error error, Item& item) {
  Frame& frame = cursor_.top();
  if (!error || error.is(ENOENT)) {
    count(item, !error);
  } else if (error.is(kLocked)) {
    ++frame.summary.kept;
  } else if (error.is(kReplaced)) {
    handleReplaced(std::move(item));
  } else {
    return false;
  }
  return true;
}

// The name means another file than it did.
void TreeWalker::handleReplaced(Item item) {
  Frame& frame = cursor_.top();
  const std::shared_ptr<const FileId> former = std::move(item.seen);
  if (frame.depth == 0 && former && former->info.isDirectory()) {
    // Below the start a newcomer is in the tree. Here it is another tree.
    fail(item.name, Error(ESTALE), "lstat");
  } else if (!options_.asksVerdicts) {
    revisit(std::move(item), Error(ENOTEMPTY), "rmdir");
  } else if (++item.verdicts < kMaxVerdicts) {
    item.verdict = Verdict::Unasked;
    frame.pending.push_back(std::move(item));
  } else {
    ++frame.summary.kept;
  }
}

// What someone else has removed is gone too, but is not told.
void TreeWalker::count(const Item& item, bool isByUs) {
  Frame& frame = cursor_.top();
  if (frame.isReadAgain && isSillyRename(item.name)) {
    frame.summary.hasSillyRename = true;
    return;
  }
  const bool isNewer =
      options_.asksVerdicts && (item.seen ? item.seen->info.changed > context_.began : !isByUs);
  frame.summary.shrank |= !isNewer && !options_.dryRun;
  if (isByUs) results_.removed(frame, item, unflushed_);
}

// Tries the name again, from the directory that holds it, or fails with `error` if that is futile.
void TreeWalker::revisit(Item item, Error error, const char* syscall) {
  if (++item.visits >= kMaxVisits) {
    context_.isOutpaced = true;
    return fail(item.name, error, syscall);
  }
  // What has changed its type is not what was judged.
  if (options_.asksVerdicts && (!item.seen || item.type != typeOf(item.seen->info)))
    return handleReplaced(std::move(item));
  cursor_.top().pending.push_back(std::move(item));
}

void TreeWalker::fail(const std::string& name, Error error, const char* syscall) {
  ++cursor_.top().summary.failed;
  results_.fail(cursor_.top(), name, error, syscall);
}

bool TreeWalker::mustPauseForFds(Error error) const {
  return isOutOfFds(error) && context_.pausesOnEmfile;
}

Frame* TreeWalker::splittableFrame() {
  // Two descents that opened one directory would take each other's lock for a stranger's.
  if (options_.skipLocked) return nullptr;
  for (const DirFdStack::Held& held : cursor_.held()) {
    Frame* frame = cursor_.at(held.depth);
    if (frame == nullptr || frame->depth == 0) continue;
    const size_t keptForSelf = frame == &cursor_.top() ? 1 : 0;
    if (frame->pending.size() >= kMinFilesToSplit) return frame;
    if (frame->pending.size() > keptForSelf && frame->pending.front().isDirectory()) return frame;
  }
  return nullptr;
}

std::unique_ptr<TreeWalker> TreeWalker::split() {
  if (!canSplit()) return nullptr;
  Frame& frame = *splittableFrame();
  const auto first = frame.pending.begin();
  // Of a few entries only the directories, which come first, are worth another thread.
  const auto worthy =
      frame.pending.size() >= kMinFilesToSplit
          ? frame.pending.end()
          : std::find_if_not(first, frame.pending.end(), std::mem_fn(&Item::isDirectory));
  const auto middle = first + (worthy - first + 1) / 2;
  std::unique_ptr<TreeWalker> subtask(new TreeWalker(*this, frame));
  subtask->cursor_.top().pending.assign(std::make_move_iterator(first),
                                        std::make_move_iterator(middle));
  frame.pending.erase(first, middle);
  ++frame.subtasks;
  return subtask;
}

void TreeWalker::joinSubtask(TreeWalker& subtask) {
  const Frame& share = subtask.cursor_.top();
  Frame& frame = *cursor_.at(share.depth);
  --frame.subtasks;
  frame.summary.add(share.summary);
  if (!frame.originalMode) frame.originalMode = share.originalMode;
}

void TreeWalker::unwind() {
  while (!cursor_.isAtFirstFrame()) cursor_.leave();
  closeFds();
  results_.add(std::exchange(unflushed_, {}));
}

}  // namespace unlinkat_addon
