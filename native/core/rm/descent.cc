#include "core/rm/descent.h"

#include <iterator>
#include <thread>
#include <utility>

#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

// Batches are large, for the sake of inode order, until the levels above hold that many entries.
constexpr size_t kLargeBatch = 8192;
constexpr size_t kSmallBatch = 256;
// The kernel locks a directory only to take the name out, and frees the file outside the lock.
constexpr size_t kFewestFilesToLend = 512;
// How often one name is tried while it changes type or its directory refills.
constexpr uint8_t kMostVisits = 64;
// A directory can fill between the end of its listing and the rmdir, with no progress to show.
constexpr uint8_t kVisitsWithoutProgress = 3;
constexpr int kMostDescriptorWaits = 1000;

// EXDEV for a mount.
Result<DirectoryRef> openSubdirectory(int dir, const std::string& name, Emulation emulation) {
  if (!emulation.resolveBeneath) {
    Result<DirectoryRef> child = sys::openChildOnSameMount(dir, name);
    if (!child.error().is(ENOSYS)) return child;
  }
  Result<DirectoryRef> child = sys::openChild(dir, name, Access::Read);
  if (!child) return child;
  if (const Error error = sys::checkSameMount(dir, (*child)->fd())) return error;
  return child;
}

// Whether an unlink that failed so had met a directory. Only Linux says so, and not always.
bool metDirectory(Error error, int dir, const std::string& name) {
  if (error.is(EISDIR)) return true;
  const Result<FileInfo> info = sys::lstat(dir, name);
  return info && info->isDirectory();
}

}  // namespace

Descent::Descent(const Settings& settings, DirectoryRef base, std::vector<Item> items,
                 size_t lentAt)
    : settings_(settings),
      lentAt_(lentAt),
      trail_(std::move(base), settings.mostHeld,
             [emulation = settings.emulation](int dir, const std::string& name) {
               return openSubdirectory(dir, name, emulation);
             }),
      levels_(1) {
  levels_[0].pending = std::move(items);
  ++alive_;
}

Descent::State Descent::step() {
  const Level& level = levels_.back();
  if (!level.pending.empty()) {
    removeNext();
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

Descent::Summary Descent::takeSummary() {
  return {lentAt_, levels_[0].stuck, levels_[0].shrank, std::move(failure_)};
}

const Trail::Held* Descent::lendable() const {
  for (const Trail::Held& held : trail_.held()) {
    const std::vector<Item>& pending = levels_[held.depth].pending;
    const size_t keptForSelf = held.depth == trail_.depth() ? 1 : 0;
    if (pending.size() >= kFewestFilesToLend) return &held;
    if (pending.size() > keptForSelf && pending.front().isDirectory) return &held;
  }
  return nullptr;
}

std::unique_ptr<Descent> Descent::lend() {
  const Trail::Held* held = lendable();
  if (held == nullptr) return nullptr;
  Level& level = levels_[held->depth];
  const auto first = level.pending.begin();
  const auto middle = first + static_cast<ptrdiff_t>((level.pending.size() + 1) / 2);
  std::vector<Item> share(std::make_move_iterator(first), std::make_move_iterator(middle));
  level.pending.erase(first, middle);
  ++level.loans;
  return std::make_unique<Descent>(settings_, held->directory, std::move(share), held->depth);
}

void Descent::settle(Summary summary) {
  Level& level = levels_[summary.lentAt];
  --level.loans;
  level.stuck += summary.stuck;
  level.shrank |= summary.shrank;
  if (!summary.failure) return;
  summary.failure->path = pathTo(summary.lentAt, summary.failure->path);
  failure_ = std::move(summary.failure);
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

void Descent::list() {
  const DirectoryRef directory = here();
  if (!directory) return;
  Level& level = levels_.back();
  const size_t limit = level.pendingAbove < kLargeBatch ? kLargeBatch : kSmallBatch;
  Batch batch = readBatch(*directory, limit, level.stuck);
  level.pending = std::move(batch.items);
  level.isListed = batch.isLast;
  if (batch.error) fail({}, batch.error, "scandir");
}

void Descent::removeNext() {
  const DirectoryRef directory = here();
  if (!directory) return;
  std::vector<Item>& pending = levels_.back().pending;
  Item item = std::move(pending.back());
  pending.pop_back();
  if (item.isDirectory) {
    enter(directory->fd(), std::move(item));
  } else {
    unlink(directory->fd(), std::move(item));
  }
}

void Descent::unlink(int dir, Item item) {
  const Error error = sys::unlink(dir, item.name);
  if (!error && isStandIn(item)) return;
  if (wasRemoved(error, settings_.report.files)) return;
  item.isDirectory = metDirectory(error, dir, item.name);
  if (item.isDirectory) {
    revisit(std::move(item), error, "unlink");
  } else {
    fail(item.name, error, "unlink");
  }
}

void Descent::enter(int dir, Item item) {
  Level& parent = levels_.back();
  const Error error = trail_.push(item.name);
  if (!error) {
    if (parent.pending.capacity() > 2 * parent.pending.size()) parent.pending.shrink_to_fit();
    Level child;
    child.pendingAbove = parent.pendingAbove + parent.pending.size();
    child.visits = item.visits;
    child.isReadAgain = parent.isReadAgain || item.visits > 0;
    levels_.push_back(std::move(child));
  } else if (error.is(ENOENT)) {
    parent.shrank = true;
  } else if (error.is(ENOTDIR)) {
    item.isDirectory = false;
    revisit(std::move(item), error, "scandir");
  } else if (error.is(EXDEV)) {
    fail(item.name, Error(EBUSY), "rmdir");
  } else if (lacksDescriptors(error) && alive() > 1 && ++descriptorWaits_ < kMostDescriptorWaits) {
    // Other descents hold descriptors, and will give them back.
    std::this_thread::sleep_for(milliseconds(1));
    parent.pending.push_back(std::move(item));
  } else if (!wasRemoved(sys::rmdir(dir, item.name), settings_.report.directories)) {
    // An empty directory can go without being read. This one did not.
    fail(item.name, error, "scandir");
  }
}

void Descent::leave() {
  // With entries stuck in it, only a count can show that the listing missed others.
  bool missedSome = false;
  if (const Level& level = levels_.back(); level.stuck > 0 && level.shrank && !level.isLost) {
    const DirectoryRef directory = here();
    missedSome = directory && holdsMoreThan(*directory, level.stuck);
  }
  const Level left = std::move(levels_.back());
  levels_.pop_back();
  Item item{trail_.pop(), 0, true, left.visits};

  const DirectoryRef parent = levels_.back().isLost ? nullptr : here();
  if (!parent) return;
  const Error error = left.isLost ? Error(ENOTEMPTY) : sys::rmdir(parent->fd(), item.name);
  if (wasRemoved(error, settings_.report.directories)) return;

  const bool madeProgress = left.shrank || left.isLost || left.visits < kVisitsWithoutProgress;
  const bool readAgain = error.is(ENOTEMPTY, EEXIST) && !settings_.report.isOutpaced &&
                         (left.stuck > 0 ? missedSome || left.isLost : madeProgress);
  item.isDirectory = !error.is(ENOTDIR);
  if (readAgain || !item.isDirectory) {
    revisit(std::move(item), error, "rmdir");
  } else {
    fail(item.name, error, "rmdir");
  }
}

// FUSE only renames a file that is open, each time that it is unlinked. Met on a later reading,
// such a name is no further entry, and no progress.
bool Descent::isStandIn(const Item& item) const {
  return (levels_.back().isReadAgain || settings_.report.isRetry) &&
         item.name.rfind(".fuse_hidden", 0) == 0;
}

// An entry that someone else has removed is gone too, but is not counted.
bool Descent::wasRemoved(Error error, std::atomic<uint64_t>& total) {
  if (!error) total.fetch_add(1, std::memory_order_relaxed);
  if (error && !error.is(ENOENT)) return false;
  levels_.back().shrank = true;
  return true;
}

// Tries the name again, from the directory that holds it, or fails with `error` if that is futile.
void Descent::revisit(Item item, Error error, const char* syscall) {
  if (++item.visits < kMostVisits) {
    levels_.back().pending.push_back(std::move(item));
    return;
  }
  settings_.report.isOutpaced = true;
  fail(item.name, error, syscall);
}

// An empty name means the current directory itself.
void Descent::fail(const std::string& name, Error error, const char* syscall) {
  ++levels_.back().stuck;
  if (settings_.report.hasFailed.exchange(true)) return;
  failure_ = Failure{error, syscall, pathTo(trail_.depth(), name)};
}

std::string Descent::pathTo(size_t depth, const std::string& name) const {
  std::string path;
  for (size_t index = 0; index < depth; ++index) path.append(trail_.names()[index]).push_back('/');
  if (name.empty()) path.pop_back();
  return path + name;
}

}  // namespace unlinkat_addon
