#include <algorithm>
#include <iterator>
#include <utility>

#include "core/rm/descent.h"

namespace unlinkat_addon {
namespace {

// The kernel locks a directory only to take the name out, and frees the file outside the lock.
constexpr size_t kFewestFilesToLend = 512;
// How often one name is tried while it changes type or its directory refills.
constexpr uint8_t kMostVisits = 64;
constexpr uint8_t kMostJudgments = 4;
// Threads that each wrote the shared counts for every entry would take turns at their cache line.
constexpr uint64_t kMostUntold = 32;

}  // namespace

Descent::Descent(const Settings& settings, DirectoryRef parent, Item start)
    : settings_(settings),
      options_(settings.options),
      report_(settings.report),
      isFirst_(true),
      trail_(std::move(parent), settings.mostHeld, opener()),
      levels_(1) {
  levels_[0].pending.push_back(std::move(start));
  if (options_.asksVerdicts) volume_ = host::volumeOf(trail_.held()[0].directory->fd());
  ++alive_;
}

Descent::Descent(const Descent& lender, const Trail::Held& at, std::vector<Item> share)
    : settings_(lender.settings_),
      options_(lender.options_),
      report_(lender.report_),
      isFirst_(false),
      lentAt_(at.depth),
      trail_(at.directory, settings_.mostHeld, opener()),
      levels_(1),
      volume_(lender.volume_) {
  levels_[0].pending = std::move(share);
  levels_[0].folder = lender.levels_[at.depth].folder;
  levels_[0].isReadAgain = lender.levels_[at.depth].isReadAgain;
  ++alive_;
}

Descent::~Descent() {
  if (trail_.hasBase()) --alive_;
}

bool Descent::awaitsCaller() const {
  return report_.mailbox.isFull() || (!asked_.empty() && !report_.mailbox.hasAnswer(question_));
}

Descent::Summary Descent::takeSummary() {
  tellCounts();
  return {lentAt_, static_cast<const Tally&>(levels_[0]), std::move(failure_)};
}

const Trail::Held* Descent::lendable() const {
  for (const Trail::Held& held : trail_.held()) {
    const std::vector<Item>& pending = levels_[held.depth].pending;
    const size_t keptForSelf = held.depth == trail_.depth() ? 1 : 0;
    if (pending.size() >= kFewestFilesToLend) return &held;
    if (pending.size() > keptForSelf && pending.front().isDirectory()) return &held;
  }
  return nullptr;
}

std::unique_ptr<Descent> Descent::lend() {
  const Trail::Held* held = lendable();
  if (held == nullptr) return nullptr;
  Level& level = levels_[held->depth];
  const auto first = level.pending.begin();
  // Of a few entries only the directories, which come first, are worth another thread.
  const auto worthy =
      level.pending.size() >= kFewestFilesToLend
          ? level.pending.end()
          : std::find_if_not(first, level.pending.end(), std::mem_fn(&Item::isDirectory));
  const auto middle = first + (worthy - first + 1) / 2;
  std::vector<Item> share(std::make_move_iterator(first), std::make_move_iterator(middle));
  level.pending.erase(first, middle);
  ++level.loans;
  if (options_.writesLetters()) folderAt(held->depth);
  return std::unique_ptr<Descent>(new Descent(*this, *held, std::move(share)));
}

void Descent::settle(Summary summary) {
  Level& level = levels_[summary.lentAt];
  --level.loans;
  level.stuck += summary.tally.stuck;
  level.kept += summary.tally.kept;
  level.spared += summary.tally.spared;
  level.shrank |= summary.tally.shrank;
  if (!level.formerMode) level.formerMode = summary.tally.formerMode;
  if (!summary.failure) return;
  summary.failure->path = pathTo(summary.lentAt, summary.failure->path);
  failure_ = std::move(summary.failure);
}

void Descent::letGo() {
  if (!trail_.hasBase()) return;
  trail_.startOverFrom(isFirst_ ? nullptr : trail_.held()[0].directory);
  if (isFirst_) --alive_;
}

void Descent::takeUp(DirectoryRef parent) {
  trail_.startOverFrom(std::move(parent));
  ++alive_;
}

void Descent::giveUp() {
  for (; trail_.hasBase() && trail_.depth() > 0; trail_.pop(), levels_.pop_back()) {
    const Level& level = levels_.back();
    if (level.formerMode && !level.isLost) restore(here(), level.formerMode);
  }
}

// Opens the directory of the level at `depth`. kReplaced if it is not the one that was judged.
Result<DirectoryRef> Descent::open(int dir, const std::string& name, size_t depth,
                                   Access access) const {
  Result<DirectoryRef> directory = isFirst_ && depth == 1 && options_.empties
                                       ? openToEmpty(dir, name, access, settings_.origin)
                                       : openSubdirectory(dir, name, access, settings_.emulation);
  const Fingerprint* judged = levels_[depth].self.judged.get();
  if (directory && judged != nullptr && !judged->matches((*directory)->fd())) {
    return Error(kReplaced);
  }
  return directory;
}

Trail::Opener Descent::opener() {
  return [this](int dir, const std::string& name, size_t depth) {
    return open(dir, name, depth, Access::Read);
  };
}

// Null if the way to it is gone.
DirectoryRef Descent::here() {
  if (Result<DirectoryRef> tip = trail_.tip()) return std::move(*tip);
  for (size_t depth = trail_.held().back().depth + 1; depth < levels_.size(); ++depth) {
    levels_[depth].pending.clear();
    levels_[depth].isListed = true;
    levels_[depth].isLost = true;
  }
  return nullptr;
}

// FUSE only renames a file that is open, each time that it is unlinked. Met on a later reading,
// such a name is no further entry, and no progress.
bool Descent::isStandIn(const Item& item) const {
  return (levels_.back().isReadAgain || report_.retries > 0) &&
         item.name.rfind(".fuse_hidden", 0) == 0;
}

// Takes the item over, unless the error is a failure.
bool Descent::isSettled(Error error, Item& item) {
  Level& level = levels_.back();
  if (!error) {
    if (!isStandIn(item)) count(item);
  } else if (error.is(ENOENT)) {
    // Someone else has removed it: it is gone too, but is not counted.
    level.shrank = true;
  } else if (!error.is(kReplaced)) {
    return false;
  } else if (++item.judgments < kMostJudgments) {
    item.verdict = Verdict::Unasked;
    level.pending.push_back(std::move(item));
  } else {
    ++level.kept;
  }
  return true;
}

void Descent::count(const Item& item) {
  Level& level = levels_.back();
  ++(item.isDirectory() ? untoldDirectories_ : untoldFiles_);
  if (isFirst_ || untoldFiles_ + untoldDirectories_ == kMostUntold) tellCounts();
  level.shrank |= !options_.dryRun;
  level.spared += options_.dryRun ? 1 : 0;
  if (options_.tellsRemovals) {
    report_.mailbox.post(
        {Letter::Kind::Removed, folderAt(trail_.depth()), item.name, 0, item.type});
  }
}

void Descent::tellCounts() {
  if (untoldFiles_ > 0) report_.files += std::exchange(untoldFiles_, 0);
  if (untoldDirectories_ > 0) report_.directories += std::exchange(untoldDirectories_, 0);
}

// Tries the name again, from the directory that holds it, or fails with `error` if that is futile.
void Descent::revisit(Item item, Error error, const char* syscall) {
  if (++item.visits >= kMostVisits) {
    report_.isOutpaced = true;
    return fail(item.name, error, syscall);
  }
  // What has changed its type is another file.
  if (item.judged && item.type != typeOf(item.judged->info)) item.verdict = Verdict::Unasked;
  levels_.back().pending.push_back(std::move(item));
}

// An empty name means the current directory itself.
void Descent::fail(const std::string& name, Error error, const char* syscall) {
  using Attempt = Report::Attempt;
  ++levels_.back().stuck;
  Failure failure{error, syscall, {}};
  const bool isRetried = failure.isWorthRetrying() && report_.retries < options_.maxRetries;
  if (Attempt before = Attempt::Flawless; report_.attempt.compare_exchange_strong(
          before, isRetried ? Attempt::ToBeRetried : Attempt::Failed)) {
    failure.path = pathTo(trail_.depth(), name);
    failure_ = std::move(failure);
  }
  if (options_.tellsFailures && report_.attempt == Attempt::Failed) {
    report_.mailbox.post({Letter::Kind::Failed, folderAt(trail_.depth()), name,
                          static_cast<uint64_t>(error.code()), DT_UNKNOWN, syscall});
  }
}

// The caller is told of a folder only when a letter needs it, which for failures is seldom.
uint64_t Descent::folderAt(size_t depth) {
  size_t known = depth;
  while (known > 0 && levels_[known].folder == 0) --known;
  for (; known < depth; ++known) {
    Level& next = levels_[known + 1];
    next.folder = report_.mailbox.newNumber();
    report_.mailbox.post(
        {Letter::Kind::Entered, levels_[known].folder, next.self.name, next.folder});
  }
  return levels_[depth].folder;
}

std::string Descent::pathTo(size_t depth, const std::string& name) const {
  std::string path;
  for (size_t index = 0; index < depth; ++index) path.append(trail_.names()[index]).push_back('/');
  if (name.empty()) path.pop_back();
  return path + name;
}

}  // namespace unlinkat_addon
