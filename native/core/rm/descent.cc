#include "core/rm/descent.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/lock/named.h"

namespace unlinkat_addon {
namespace {

// Batches are large, for the sake of inode order, until the levels above hold that many entries.
constexpr size_t kLargeBatch = 8192;
constexpr size_t kSmallBatch = 256;
constexpr size_t kLargestQuestion = 256;
constexpr uint8_t kMostJudgments = 4;
// The kernel locks a directory only to take the name out, and frees the file outside the lock.
constexpr size_t kFewestFilesToLend = 512;
constexpr uint64_t kMostUntold = 32;
// A pause between steps that is longer than this has been a wait, as for a slow onRemove.
constexpr milliseconds kLongPause{1};

// FUSE and NFS only rename a file that is open, each time that it is unlinked, to such a name.
bool isStandIn(std::string_view name) {
  for (const std::string_view prefix : {".fuse_hidden", ".nfs"}) {
    if (name.size() < prefix.size() + 8 || name.substr(0, prefix.size()) != prefix) continue;
    return name.find_first_not_of("0123456789abcdef.", prefix.size()) == std::string_view::npos;
  }
  return false;
}

}  // namespace

Descent::Descent(Common& common, Item start) : common_(common), cursor_(common) {
  cursor_.top().isReadAgain = ledger_.retries() > 0;
  cursor_.top().pending.push_back(std::move(start));
}

Descent::Descent(const Descent& lender, const Level& level)
    : common_(lender.common_), cursor_(lender.cursor_, level), lastStep_(lender.lastStep_) {}

Descent::State Descent::step() {
  if (awaitsCaller()) return State::AwaitingCaller;
  const bool canWait = options_.namesEntries() || options_.tellsFailures;
  if (canWait) {
    const Clock::duration pause = Clock::now() - lastStep_;
    if (judge_.isAsking() || pause > kLongPause) cursor_.recheck(pause);
  }
  const State state = advance();
  if (canWait) lastStep_ = Clock::now();

  const bool isWorking = state == State::Working;
  if (isWorking && !common_.hasMoved.load(std::memory_order_relaxed)) common_.hasMoved = true;
  const bool isFirst = cursor_.at(0) != nullptr;
  if (isFirst || !isWorking || untold_.files + untold_.directories >= kMostUntold) {
    ledger_.add(std::exchange(untold_, {}));
  }
  return state;
}

Descent::State Descent::advance() {
  Level& level = cursor_.top();
  if (judge_.isAsking()) judge_.takeVerdicts(level);
  if (level.pending.empty() && !left_) {
    if (level.loans > 0) return State::AwaitingLoans;
    if (cursor_.isAtFirstLevel()) return State::Finished;
  }

  Result<DirectoryRef> directory = cursor_.here();
  if (starves(directory.error())) return State::Starved;
  if (!directory) {
    // The way here is lost. What is in it stays, and the level above tries the name again.
    level.tally.isCutShort = true;
    level.pending.clear();
    left_.reset();
    leftLock_.reset();
    if (level.loans == 0 && !cursor_.isAtFirstLevel()) leave(nullptr);
  } else if (left_) {
    Level left = std::move(*left_);
    left_.reset();
    removeLeft((*directory)->fd(), left);
  } else if (level.pending.empty()) {
    level.listing.isOver() ? leave(*directory) : list(**directory);
  } else if (level.pending.back().verdict == Verdict::Unasked) {
    ask((*directory)->fd());
  } else {
    return removeNext(std::move(*directory));
  }
  return State::Working;
}

// Makes a call in the current directory, and once more if that can be opened up after a refusal.
template <typename Call>
Error Descent::withAccess(Call call) {
  const Error error = call();
  return error.is(EACCES) && cursor_.openUp() ? call() : error;
}

// kReplaced if the entry is no longer what its verdict was about. A verdict by name holds for any
// file of that name, and for any directory until one has been entered.
Error Descent::checkAsJudged(int dir, const Item& item) {
  const bool isBound =
      options_.keepsByName ? item.isDirectory() && item.seen : options_.asksVerdicts;
  return isBound ? Judge::check(dir, item, cursor_.top().volume) : Error();
}

// Every removal in a tree is made here.
Error Descent::remove(int dir, const Item& item) {
  const DirectoryRef opened = std::exchange(leftLock_, nullptr);
  return withAccess([&] {
    const Result<DirectoryRef> lock =
        options_.skipLocked ? cursor_.lock(item.name, opened) : DirectoryRef();
    if (!lock) return lock.error();
    if (const Error error = checkAsJudged(dir, item)) return error;
    if (options_.dryRun) return Error();
    return item.isDirectory() ? sys::rmdir(dir, item.name) : sys::unlink(dir, item.name);
  });
}

void Descent::list(Directory& directory) {
  Level& level = cursor_.top();
  Batch batch =
      level.listing.next(directory, level.pendingAbove < kLargeBatch ? kLargeBatch : kSmallBatch);
  level.pending = std::move(batch.items);
  if (options_.asksVerdicts) {
    for (Item& item : level.pending) item.verdict = Verdict::Unasked;
  }
  if (batch.error) return fail({}, batch.error, "scandir");
  level.tally.isCutShort |= batch.hasLostPlace;
}

void Descent::ask(int dir) {
  Level& level = cursor_.top();
  std::vector<Item> items;
  for (size_t count = 0; count < kLargestQuestion && !common_.isStopped; ++count) {
    if (level.pending.empty() || level.pending.back().verdict != Verdict::Unasked) break;
    Item item = std::move(level.pending.back());
    level.pending.pop_back();
    // For a choice by name, the listing says enough. But the first lstat shows whether the
    // directory can be searched, and in a second reading count() needs each entry's ctime.
    const bool skipsLstat =
        options_.keepsByName && !items.empty() && !level.isReadAgain && item.type != DT_UNKNOWN;
    const Error error = skipsLstat ? Error() : withAccess([&] { return Judge::note(dir, item); });
    if (error) {
      if (!isSettled(error, item)) fail(item.name, error, "lstat");
    } else if (ledger_.retries() > 0 &&
               common_.precedents.apply(Precedents::keyOf(level, item), dir, item)) {
      level.pending.push_back(std::move(item));
    } else {
      items.push_back(std::move(item));
    }
  }
  if (!options_.ageTable) return judge_.ask(level, std::move(items), !options_.keepsByName);
  for (auto item = items.rbegin(); item != items.rend(); ++item) {
    const Verdict verdict = options_.ageTable->lookUp(item->seen->info);
    Judge::apply(verdict, std::move(*item), level);
  }
}

Descent::State Descent::removeNext(DirectoryRef directory) {
  std::vector<Item>& pending = cursor_.top().pending;
  Item item = std::move(pending.back());
  pending.pop_back();
  // A real removal finds out by itself what it has met.
  if (item.type == DT_UNKNOWN && (options_.dryRun || options_.tellsRemovals)) {
    if (const Result<FileInfo> info = sys::lstat(directory->fd(), item.name)) {
      item.type = typeOf(*info);
    }
  }
  if (item.isDirectory()) return enter(std::move(directory), std::move(item));
  return unlink(directory->fd(), std::move(item));
}

Descent::State Descent::unlink(int dir, Item item) {
  const Error error = remove(dir, item);
  if (options_.skipLocked && starves(error)) {
    cursor_.top().pending.push_back(std::move(item));
    return State::Starved;
  }
  if (!isSettled(error, item)) notUnlinked(dir, std::move(item), error);
  return State::Working;
}

void Descent::notUnlinked(int dir, Item item, Error error) {
  // Only Linux says that it has met a directory, and not always.
  const Result<FileInfo> info = sys::lstat(dir, item.name);
  if (info.error().is(ENOENT)) return count(item, false);
  if (!error.is(EISDIR) && !(info && info->isDirectory())) return fail(item.name, error, "unlink");
  item.type = DT_DIR;
  revisit(std::move(item), error, "unlink");
}

Descent::State Descent::enter(DirectoryRef directory, Item item) {
  Level& parent = cursor_.top();
  Error error = options_.recursive ? Error() : Error(EISDIR);
  // A server may have swapped it behind the kernel's back, which the open would not show.
  if (!error && host::isShared(parent.volume) && parent.depth > 0) {
    error = checkAsJudged(directory->fd(), item);
  }
  // The cursor may need this descriptor's place.
  directory.reset();
  if (!error) error = withAccess([&] { return cursor_.enter(item); });
  if (error) {
    const Result<DirectoryRef> again = starves(error) ? error : cursor_.here();
    // Without the way here, the next step finds out what has become of it.
    again ? notEntered((*again)->fd(), std::move(item), error)
          : parent.pending.push_back(std::move(item));
    return starves(again.error()) ? State::Starved : State::Working;
  }

  if (parent.pending.capacity() > 2 * parent.pending.size()) parent.pending.shrink_to_fit();
  Level& child = cursor_.top();
  child.pendingAbove = parent.pendingAbove + parent.pending.size();
  ledger_.entered(child);
  if (options_.asksVerdicts && options_.maxRetries > 0) {
    child.key = Precedents::keyOf(parent, child.self);
    common_.precedents.remember(child.key, child.self);
  }
  return State::Working;
}

void Descent::notEntered(int dir, Item item, Error error) {
  const bool isToBeEmptied = cursor_.top().depth == 0 && options_.empties;
  if (error.is(ENOTDIR) && item.seen) error = Error(kReplaced);
  if (isSettled(error, item)) return;
  if (error.is(EISDIR)) {
    fail(item.name, error, "rm");
  } else if (error.is(EXDEV)) {
    fail(item.name, Error(EBUSY), isToBeEmptied ? "rm" : "rmdir");
  } else if (error.is(ENOTDIR)) {
    item.type = DT_UNKNOWN;
    revisit(std::move(item), error, "scandir");
  } else if (item.verdict != Verdict::Remove || options_.dryRun ||
             !isSettled(remove(dir, item), item)) {
    // An empty directory can go without being read. This one did not.
    fail(item.name, error, "scandir");
  }
}

// `directory` is null if the way to it is lost.
void Descent::leave(const DirectoryRef& directory) {
  Level& level = cursor_.top();
  Tally& tally = level.tally;
  // A listing can miss entries while others go. Where no rmdir will show that, a count does.
  const uint64_t staying = tally.kept + tally.stuck;
  if (directory != nullptr && tally.shrank &&
      (staying > 0 || level.self.verdict != Verdict::Remove)) {
    const bool leavesNewer = options_.asksVerdicts || level.self.visits >= kVisitsWithoutProgress;
    tally.holdsMore = holdsMoreThan(*directory, staying, std::nullopt) &&
                      (!leavesNewer || holdsMoreThan(*directory, staying, common_.began));
  }
  ledger_.left(level);
  if (options_.skipLocked) leftLock_ = directory;
  left_ = cursor_.leave();
}

void Descent::removeLeft(int dir, Level& level) {
  Item item = std::move(level.self);
  const Leaving left{level.tally, item.visits, item.verdict == Verdict::Remove,
                     options_.asksVerdicts};
  const bool isTried = left.isWorthAnRmdir() && !(options_.dryRun && left.tally.stuck > 0);
  const Error answer = isTried ? remove(dir, item) : Error(ENOTEMPTY);
  leftLock_.reset();
  const Fate fate = afterLeaving(left, answer);
  if (level.key != 0 && (fate == Fate::Gone || fate == Fate::Kept))
    common_.precedents.forget(level.key);
  if (isSettled(answer, item)) return;

  if (fate == Fate::Kept) {
    ++cursor_.top().tally.kept;
  } else if (fate == Fate::Stuck) {
    ++cursor_.top().tally.stuck;
  } else if (fate == Fate::Failed || (common_.isOutpaced && !answer.is(ENOTDIR))) {
    fail(item.name, answer, "rmdir");
  } else {
    if (answer.is(ENOTDIR)) item.type = DT_UNKNOWN;
    revisit(std::move(item), answer, "rmdir");
  }
}

// Takes the item over, unless the error is a failure of the call that gave it.
bool Descent::isSettled(Error error, Item& item) {
  Level& level = cursor_.top();
  if (!error || error.is(ENOENT)) {
    count(item, !error);
  } else if (error.is(kLocked)) {
    ++level.tally.kept;
  } else if (error.is(kReplaced)) {
    meetNewcomer(std::move(item));
  } else {
    return false;
  }
  return true;
}

// The name means another file than it did.
void Descent::meetNewcomer(Item item) {
  Level& level = cursor_.top();
  const std::shared_ptr<const Fingerprint> former = std::move(item.seen);
  if (level.depth == 0 && former && former->info.isDirectory()) {
    // Below the start a newcomer is in the tree. Here it is another tree.
    fail(item.name, Error(ESTALE), "lstat");
  } else if (!options_.asksVerdicts) {
    revisit(std::move(item), Error(ENOTEMPTY), "rmdir");
  } else if (++item.judgments < kMostJudgments) {
    item.verdict = Verdict::Unasked;
    level.pending.push_back(std::move(item));
  } else {
    ++level.tally.kept;
  }
}

// What someone else has removed is gone too, but is not told.
void Descent::count(const Item& item, bool isByUs) {
  Level& level = cursor_.top();
  if (level.isReadAgain && isStandIn(item.name)) {
    level.tally.holdsStandIn = true;
    return;
  }
  const bool isNewer =
      options_.asksVerdicts && (item.seen ? item.seen->info.changed > common_.began : !isByUs);
  level.tally.shrank |= !isNewer && !options_.dryRun;
  if (isByUs) ledger_.removed(level, item, untold_);
}

// Tries the name again, from the directory that holds it, or fails with `error` if that is futile.
void Descent::revisit(Item item, Error error, const char* syscall) {
  if (++item.visits >= kMostVisits) {
    common_.isOutpaced = true;
    return fail(item.name, error, syscall);
  }
  // What has changed its type is not what was judged.
  if (options_.asksVerdicts && (!item.seen || item.type != typeOf(item.seen->info)))
    return meetNewcomer(std::move(item));
  cursor_.top().pending.push_back(std::move(item));
}

void Descent::fail(const std::string& name, Error error, const char* syscall) {
  ++cursor_.top().tally.stuck;
  ledger_.fail(cursor_.top(), name, error, syscall);
}

bool Descent::starves(Error error) const {
  return lacksDescriptors(error) && common_.awaitsDescriptors;
}

Level* Descent::lendable() {
  // Two descents that opened one directory would take each other's lock for a stranger's.
  if (options_.skipLocked) return nullptr;
  for (const Trail::Held& held : cursor_.held()) {
    Level* level = cursor_.at(held.depth);
    if (level == nullptr || level->depth == 0) continue;
    const size_t keptForSelf = level == &cursor_.top() ? 1 : 0;
    if (level->pending.size() >= kFewestFilesToLend) return level;
    if (level->pending.size() > keptForSelf && level->pending.front().isDirectory()) return level;
  }
  return nullptr;
}

std::unique_ptr<Descent> Descent::lend() {
  if (!canLend()) return nullptr;
  Level& level = *lendable();
  const auto first = level.pending.begin();
  // Of a few entries only the directories, which come first, are worth another thread.
  const auto worthy =
      level.pending.size() >= kFewestFilesToLend
          ? level.pending.end()
          : std::find_if_not(first, level.pending.end(), std::mem_fn(&Item::isDirectory));
  const auto middle = first + (worthy - first + 1) / 2;
  std::unique_ptr<Descent> loan(new Descent(*this, level));
  loan->cursor_.top().pending.assign(std::make_move_iterator(first),
                                     std::make_move_iterator(middle));
  level.pending.erase(first, middle);
  ++level.loans;
  return loan;
}

void Descent::settle(Descent& loan) {
  const Level& share = loan.cursor_.top();
  Level& level = *cursor_.at(share.depth);
  --level.loans;
  level.tally.add(share.tally);
  if (!level.formerMode) level.formerMode = share.formerMode;
}

void Descent::giveUp() {
  while (!cursor_.isAtFirstLevel()) cursor_.leave();
  letGo();
  ledger_.add(std::exchange(untold_, {}));
}

}  // namespace unlinkat_addon
