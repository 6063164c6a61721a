#include "core/rm/cursor.h"

#include <fcntl.h>
#include <sys/file.h>

#include <utility>

#include "core/lock/named.h"

namespace unlinkat_addon {
namespace {

// Down to this depth the way is checked after every wait. Below, only after one that took longer
// than the check will, or a deep tree would take quadratic time.
constexpr size_t kAlwaysChecked = 8;
constexpr microseconds kCheckPerLevel{4};

bool isAt(const FileInfo& directory, const Result<FileInfo>& named) {
  return named && named->identity() == directory.identity();
}

// It may be a mount. EXDEV for a root directory, and for `origin`.
Result<DirectoryRef> openToEmpty(int dir, const std::string& name, Access access,
                                 const std::optional<Identity>& origin) {
  Result<DirectoryRef> directory = sys::openChild(dir, name, access);
  if (!directory) return directory;
  const Result<FileInfo> info = sys::fstat((*directory)->fd());
  if (!info) return info.error();
  // Its own parent is the root of some other process, or of this one before a chroot.
  const bool isRoot =
      isAt(*info, sys::lstat(AT_FDCWD, "/")) || isAt(*info, sys::lstat((*directory)->fd(), ".."));
  if (isRoot || origin == info->identity()) return Error(EXDEV);
  return directory;
}

// Through a descriptor, so that no link can lead it elsewhere.
bool grantAll(Level& level, int directory) {
  const Result<FileInfo> info = sys::fstat(directory);
  if (!info) return false;
  // Another thread of this call may just have done it.
  if ((info->mode & S_IRWXU) == S_IRWXU) return true;
  if (sys::changeMode(directory, (info->mode & 07777U) | S_IRWXU)) return false;
  if (!level.formerMode) level.formerMode = info->mode & 07777U;
  return true;
}

void restore(Level& level, const Directory& directory) {
  if (level.formerMode) static_cast<void>(sys::changeMode(directory.fd(), *level.formerMode));
  level.formerMode.reset();
}

}  // namespace

Cursor::Cursor(const Ground& ground) : ground_(ground), trail_(ground.base, ground.mostHeld) {
  levels_.emplace_back(Site()).volume = host::volumeOf(ground.base->fd());
}

Cursor::Cursor(const Cursor& lender, const Site& site)
    : ground_(lender.ground_), trail_(lender.trail_) {
  levels_.emplace_back(site);
  trail_.backTo(site.depth);
}

Level* Cursor::at(size_t depth) {
  const size_t first = levels_.front().depth;
  return depth < first ? nullptr : &levels_[depth - first];
}

Result<DirectoryRef> Cursor::here() {
  if (!ground_.base) return Error(ESTALE);
  if (held().empty()) trail_.hold(0, ground_.base);
  if (held().back().depth == top().depth) return held().back().directory;

  std::vector<const Site*> lenders;
  for (const Site* site = &levels_.front(); site->depth > held().back().depth + 1;) {
    lenders.push_back(site = site->parent);
  }
  return trail_.reach(top().depth, [&](int dir, size_t depth) {
    const Site* site = at(depth);
    if (site == nullptr) site = lenders[levels_.front().depth - 1 - depth];
    Item item = site->self;
    return open(*site->parent, dir, item, Access::Read);
  });
}

Error Cursor::enter(Item& item) {
  const Level& parent = top();
  const size_t depth = parent.depth + 1;
  const auto reach = [&](Access access) {
    return trail_.reach(depth, [&](int dir, size_t) { return open(parent, dir, item, access); });
  };
  Result<DirectoryRef> directory = reach(Access::Read);
  const bool isClosed =
      directory.error().is(EACCES) && ground_.options.makeWritable && !ground_.options.dryRun;
  if (isClosed) directory = reach(Access::Handle);
  if (!directory) return directory.error();

  const bool isReadAgain = parent.isReadAgain || item.visits > 0;
  const host::Volume volume =
      depth == 1 && ground_.options.empties ? host::volumeOf((*directory)->fd()) : parent.volume;
  Level& level =
      levels_.emplace_back(Site{&parent, depth, std::move(item), volume, 0, 0, isReadAgain});
  const Error error = isClosed ? enterClosed(level) : Error();
  if (error) item = leave().self;
  return error;
}

// Opens it up, and exchanges its handle for a descriptor that can read.
Error Cursor::enterClosed(Level& level) {
  grantAll(level, held().back().directory->fd());
  Result<DirectoryRef> readable =
      trail_.openInLast([](int dir) { return sys::openDirectory(dir, ".", Access::Read); });
  if (!readable) return readable.error();
  trail_.backTo(level.depth - 1);
  trail_.hold(level.depth, *readable);
  // Its name is checked before it goes. Its parent may not be open just now.
  return isToBeLocked(level.depth) ? tryLock(**readable, LOCK_EX) : Error();
}

bool Cursor::isToBeLocked(size_t depth) const {
  return ground_.options.skipLocked && !(depth == 1 && ground_.options.empties);
}

Result<DirectoryRef> Cursor::lock(const std::string& name, DirectoryRef opened) {
  return trail_.openInLast([&](int dir) {
    if (!opened) return lockEntry(dir, name);
    const Error error = checkName(dir, name, opened->fd());
    return error ? Result<DirectoryRef>(error) : opened;
  });
}

Level Cursor::leave() {
  if (top().formerMode) {
    if (const Result<DirectoryRef> directory = here()) restore(top(), **directory);
  }
  Level left = std::move(top());
  levels_.pop_back();
  trail_.backTo(top().depth);
  return left;
}

bool Cursor::openUp() {
  if (!ground_.options.makeWritable || ground_.options.dryRun || top().depth == 0) return false;
  const Result<DirectoryRef> directory = here();
  return directory && grantAll(top(), (*directory)->fd());
}

void Cursor::recheck(Clock::duration waited) {
  const size_t depth = top().depth;
  if (depth > kAlwaysChecked && waited < depth * kCheckPerLevel) return;
  bool isMoved = false;
  // A directory that is held keeps its inode number to itself, so an lstat is proof enough.
  for (size_t index = 1; index < held().size(); ++index) {
    const auto& [heldDepth, directory] = held()[index];
    Level* level = at(heldDepth);
    if (heldDepth != index) break;
    const Site* site = level != nullptr ? level : &levels_.front();
    while (site->depth > heldDepth) site = site->parent;
    const int above = held()[index - 1].directory->fd();
    isMoved = isMoved || !isAt(site->self.seen->info,
                               sys::lstatAfresh(above, site->self.name, site->parent->volume));
    // This is the last chance for a directory that cannot be found again.
    if (isMoved && level != nullptr) restore(*level, *directory);
  }
  if (isMoved || held().size() != depth + 1) letGo();
}

// Notes which directory it is the first time, and compares it at every later one.
Result<DirectoryRef> Cursor::open(const Site& parent, int dir, Item& item, Access access) const {
  Result<DirectoryRef> directory = openUnchecked(parent, dir, item.name, access);
  if (!directory) return directory;
  if (access == Access::Read && isToBeLocked(parent.depth + 1)) {
    if (const Error error = lockNamed(dir, item.name, **directory, LOCK_EX)) return error;
  }
  if (item.seen) {
    if (const Error error = item.seen->check((*directory)->fd())) return error;
  } else {
    const Result<FileInfo> info = sys::fstat((*directory)->fd(), Freshness::Cached);
    if (!info) return info.error();
    item.seen = std::make_shared<const Fingerprint>(Fingerprint{*info, {}});
  }
  return directory;
}

Result<DirectoryRef> Cursor::openUnchecked(const Site& parent, int dir, const std::string& name,
                                           Access access) const {
  if (parent.volume == host::Volume::Proxied) host::lookUpAgain(dir, name.c_str());
  if (parent.depth == 0 && ground_.options.empties)
    return openToEmpty(dir, name, access, ground_.origin);
  if (!ground_.emulation.resolveBeneath) {
    Result<DirectoryRef> child = sys::openChildOnSameMount(dir, name, access);
    if (!child.error().is(ENOSYS)) return child;
  }
  Result<DirectoryRef> child = sys::openChild(dir, name, access);
  if (!child) return child;
  if (const Error error = sys::checkSameMount(dir, (*child)->fd())) return error;
  return child;
}

}  // namespace unlinkat_addon
