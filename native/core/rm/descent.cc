#include "core/rm/descent.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

// Batches are large, for the sake of inode order, until the levels above hold that many entries.
constexpr size_t kLargeBatch = 8192;
constexpr size_t kSmallBatch = 256;
constexpr size_t kLargestQuestion = 256;
// A directory can fill between the end of its listing and the rmdir, with no progress to show.
constexpr uint8_t kVisitsWithoutProgress = 3;
constexpr int kMostDescriptorWaits = 1000;

// Whether an unlink that failed so had met a directory. Only Linux says so, and not always.
bool metDirectory(Error error, int dir, const std::string& name) {
  if (error.is(EISDIR)) return true;
  const Result<FileInfo> info = sys::lstat(dir, name);
  return info && info->isDirectory();
}

}  // namespace

Descent::State Descent::step() {
  if (awaitsCaller()) return State::AwaitingCaller;
  const Level& level = levels_.back();
  if (!asked_.empty()) {
    takeVerdicts();
  } else if (!level.pending.empty()) {
    level.pending.back().verdict == Verdict::Unasked ? ask() : removeNext();
  } else if (level.loans > 0) {
    return State::AwaitingLoans;
  } else if (trail_.depth() == 0) {
    return State::Finished;
  } else if (!level.isListed) {
    list();
  } else {
    leave();
  }
  return State::Working;
}

// Makes a call in the current directory, and once more if that can be opened up after a refusal.
template <typename Call>
Error Descent::withAccess(int dir, Call call) {
  const Error error = call();
  if (!error.is(EACCES) || !options_.makeWritable || options_.dryRun || isAtStart()) return error;
  FormerMode& former = levels_[trail_.depth()].formerMode;
  if (const FormerMode mode = openUp(dir); !former) former = mode;
  return call();
}

// Every removal in a tree is made here.
Error Descent::remove(int dir, const Item& item) {
  return withAccess(dir, [&] {
    if (const Error error = item.checkAsJudged(dir, volume_)) return error;
    if (options_.dryRun) return Error();
    return item.isDirectory() ? sys::rmdir(dir, item.name) : sys::unlink(dir, item.name);
  });
}

void Descent::list() {
  const DirectoryRef directory = here();
  if (!directory) return;
  Level& level = levels_.back();
  const size_t limit = level.pendingAbove < kLargeBatch ? kLargeBatch : kSmallBatch;
  Batch batch = readBatch(*directory, limit, level.remaining());
  level.pending = std::move(batch.items);
  level.isListed = batch.isLast;
  if (options_.asksVerdicts) {
    for (Item& item : level.pending) item.verdict = Verdict::Unasked;
  }
  if (batch.error) fail({}, batch.error, "scandir");
}

void Descent::ask() {
  const DirectoryRef directory = here();
  if (!directory) return;
  const int dir = directory->fd();
  std::vector<Item>& pending = levels_.back().pending;
  std::vector<Letter> letters;
  question_ = report_.mailbox.newNumber();
  for (size_t count = 0; count < kLargestQuestion && !report_.isStopped; ++count) {
    if (pending.empty() || pending.back().verdict != Verdict::Unasked) break;
    Item item = std::move(pending.back());
    pending.pop_back();
    if (const Error error = withAccess(dir, [&] { return item.noteForVerdict(dir); })) {
      if (!isSettled(error, item)) fail(item.name, error, "lstat");
      continue;
    }
    const FileInfo& info = item.judged->info;
    letters.push_back({Letter::Kind::Asked, folderAt(trail_.depth()), item.name, question_,
                       item.type, "", info.size, info.accessed, info.modified});
    asked_.push_back(std::move(item));
  }
  if (!letters.empty()) report_.mailbox.ask(std::move(letters));
}

void Descent::takeVerdicts() {
  std::vector<Verdict> verdicts = report_.mailbox.takeAnswer(question_);
  verdicts.resize(asked_.size(), Verdict::Keep);
  for (size_t index = asked_.size(); index-- > 0;) {
    Item& item = asked_[index];
    item.verdict = verdicts[index];
    const bool isEntered = item.verdict == Verdict::KeepSelf && item.isDirectory();
    if (item.verdict == Verdict::Remove || isEntered) {
      levels_.back().pending.push_back(std::move(item));
    } else {
      ++levels_.back().kept;
    }
  }
  asked_.clear();
}

void Descent::removeNext() {
  const DirectoryRef directory = here();
  if (!directory) return;
  std::vector<Item>& pending = levels_.back().pending;
  Item item = std::move(pending.back());
  pending.pop_back();
  // A real removal finds out by itself what it has met.
  if (item.type == DT_UNKNOWN && (options_.dryRun || options_.tellsRemovals)) {
    if (const Result<FileInfo> info = sys::lstat(directory->fd(), item.name)) {
      item.type = typeOf(*info);
    }
  }
  if (item.isDirectory()) {
    enter(directory->fd(), std::move(item));
  } else {
    unlink(directory->fd(), std::move(item));
  }
}

void Descent::unlink(int dir, Item item) {
  const Error error = remove(dir, item);
  if (isSettled(error, item)) return;
  if (!metDirectory(error, dir, item.name)) return fail(item.name, error, "unlink");
  item.type = DT_DIR;
  revisit(std::move(item), error, "unlink");
}

void Descent::enter(int dir, Item item) {
  if (!options_.recursive) return fail(item.name, Error(EISDIR), "rm");
  // A server may have swapped it behind the kernel's back, which the open would not show.
  Error error = host::isShared(volume_) ? item.checkAsJudged(dir, volume_) : Error();
  // Its level comes first, since the opening compares the directory with what was judged.
  Level& child = levels_.emplace_back();
  child.self = std::move(item);
  if (!error) error = withAccess(dir, [&] { return push(dir); });
  if (error) {
    Item refused = std::move(child.self);
    levels_.pop_back();
    return notEntered(dir, std::move(refused), error);
  }

  Level& parent = levels_[trail_.depth() - 1];
  if (parent.pending.capacity() > 2 * parent.pending.size()) parent.pending.shrink_to_fit();
  child.pendingAbove = parent.pendingAbove + parent.pending.size();
  child.isReadAgain = parent.isReadAgain || child.self.visits > 0;
  if (isFirst_ && trail_.depth() == 1 && options_.asksVerdicts) {
    volume_ = host::volumeOf(trail_.held().back().directory->fd());
  }
}

// Adds the last level's directory to the trail. One that may not be read is opened up first.
Error Descent::push(int dir) {
  Level& level = levels_.back();
  const Error refusal = trail_.push(level.self.name);
  if (!refusal.is(EACCES) || !options_.makeWritable || options_.dryRun) return refusal;

  const Result<DirectoryRef> closed =
      open(dir, level.self.name, levels_.size() - 1, Access::Handle);
  if (!closed) return closed.error();
  const FormerMode mode = openUp((*closed)->fd());
  Result<DirectoryRef> readable = sys::openDirectory((*closed)->fd(), ".", Access::Read);
  if (!readable) {
    restore(*closed, mode);
    return readable.error();
  }
  level.formerMode = mode;
  trail_.pushOpened(level.self.name, std::move(*readable));
  return {};
}

void Descent::notEntered(int dir, Item item, Error error) {
  const bool isToBeEmptied = isAtStart() && options_.empties;
  if (error.is(ENOTDIR) && item.judged) error = Error(kReplaced);
  if (isSettled(error, item)) return;
  if (error.is(EXDEV)) {
    fail(item.name, Error(EBUSY), isToBeEmptied ? "rm" : "rmdir");
  } else if (error.is(ENOTDIR) && !isToBeEmptied) {
    item.type = DT_UNKNOWN;
    revisit(std::move(item), error, "scandir");
  } else if (lacksDescriptors(error) && alive() > 1 && ++descriptorWaits_ < kMostDescriptorWaits) {
    // Other descents hold descriptors, and will give them back.
    std::this_thread::sleep_for(milliseconds(1));
    levels_.back().pending.push_back(std::move(item));
  } else if (item.verdict != Verdict::Remove || options_.dryRun ||
             !isSettled(remove(dir, item), item)) {
    // An empty directory can go without being read. This one did not.
    fail(item.name, error, "scandir");
  }
}

void Descent::leave() {
  // Where no rmdir can succeed, only a count can show that the listing missed entries.
  const Level& level = levels_.back();
  const bool isCounted = (level.remaining() > 0 || level.self.verdict != Verdict::Remove) &&
                         level.shrank && !options_.dryRun;
  const DirectoryRef directory =
      (isCounted || level.formerMode) && !level.isLost ? here() : nullptr;
  const bool missedSome = directory && isCounted && holdsMoreThan(*directory, level.remaining());

  Level left = std::move(levels_.back());
  levels_.pop_back();
  trail_.pop();
  if (left.folder != 0) report_.mailbox.post({Letter::Kind::Left, left.folder, {}});
  if (!removeLeft(left, missedSome)) restore(directory, left.formerMode);
}

// Returns whether the directory is gone.
bool Descent::removeLeft(Level& left, bool missedSome) {
  const DirectoryRef parent = levels_.back().isLost ? nullptr : here();
  if (!parent) return false;
  Item& item = left.self;
  const bool stays = left.kept > 0 || item.verdict != Verdict::Remove;
  const bool isTried = !stays && !left.isLost && !(options_.dryRun && left.stuck > 0);
  const Error error = isTried ? remove(parent->fd(), item) : Error(ENOTEMPTY);
  if (isSettled(error, item)) return !error;

  const bool madeProgress = left.shrank || item.visits < kVisitsWithoutProgress;
  const bool mayHoldMore = left.isLost || (stays || left.stuck > 0 ? missedSome : madeProgress);
  if (error.is(ENOTDIR) || (error.is(ENOTEMPTY, EEXIST) && mayHoldMore && !report_.isOutpaced)) {
    if (error.is(ENOTDIR)) item.type = DT_UNKNOWN;
    revisit(std::move(item), error, "rmdir");
  } else if (left.stuck > 0) {
    // What is stuck in it has been reported.
    ++levels_.back().stuck;
  } else if (stays && !mayHoldMore) {
    ++levels_.back().kept;
  } else {
    fail(item.name, error, "rmdir");
  }
  return false;
}

}  // namespace unlinkat_addon
