#include "core/rm/cursor.h"

#include <fcntl.h>
#include <sys/file.h>

#include <utility>

#include "core/lock/flock.h"

namespace unlinkat_addon {
namespace {

// Down to this depth the way is checked after every wait. Below, only after one that took longer
// than the check will, or a deep tree would take quadratic time.
constexpr size_t kAlwaysChecked = 8;
constexpr microseconds kCheckPerLevel{4};

bool isAt(const FileInfo& directory, const Result<FileInfo>& named) {
  return named && named->devIno() == directory.devIno();
}

// It may be a mount. EXDEV for a root directory, and for `origin`.
Result<FdRef> openToEmpty(int dir, const std::string& name, Access access,
                          const std::optional<DevIno>& origin) {
  Result<FdRef> directory = sys::openChild(dir, name, access);
  if (!directory) return directory;
  const Result<FileInfo> info = sys::fstat((*directory)->fd());
  if (!info) return info.error();
  // Its own parent is the root of some other process, or of this one before a chroot.
  const bool isRoot =
      isAt(*info, sys::lstat(AT_FDCWD, "/")) || isAt(*info, sys::lstat((*directory)->fd(), ".."));
  if (isRoot || origin == info->devIno()) return Error(EXDEV);
  return directory;
}

// Through a descriptor, so that no link can lead it elsewhere.
bool grantAll(Frame& frame, int directory) {
  const Result<FileInfo> info = sys::fstat(directory);
  if (!info) return false;
  // Another thread of this call may just have done it.
  if ((info->mode & S_IRWXU) == S_IRWXU) return true;
  if (sys::changeMode(directory, (info->mode & 07777U) | S_IRWXU)) return false;
  if (!frame.originalMode) frame.originalMode = info->mode & 07777U;
  return true;
}

void restore(Frame& frame, const Fd& directory) {
  if (frame.originalMode) static_cast<void>(sys::changeMode(directory.fd(), *frame.originalMode));
  frame.originalMode.reset();
}

}  // namespace

Cursor::Cursor(const Context& context) : context_(context), fds_(context.base, context.maxFds) {
  frames_.emplace_back(DirNode()).fsType = host::fsTypeOf(context.base->fd());
}

Cursor::Cursor(const Cursor& owner, const DirNode& node)
    : context_(owner.context_), fds_(owner.fds_) {
  frames_.emplace_back(node);
  fds_.backTo(node.depth);
}

Frame* Cursor::at(size_t depth) {
  const size_t first = frames_.front().depth;
  return depth < first ? nullptr : &frames_[depth - first];
}

Result<FdRef> Cursor::here() {
  if (!context_.base) return Error(ESTALE);
  if (held().empty()) fds_.push(0, context_.base);
  if (held().back().depth == top().depth) return held().back().directory;

  std::vector<const DirNode*> ancestors;
  for (const DirNode* node = &frames_.front(); node->depth > held().back().depth + 1;) {
    ancestors.push_back(node = node->parent);
  }
  return fds_.reach(top().depth, [&](int dir, size_t depth) {
    const DirNode* node = at(depth);
    if (node == nullptr) node = ancestors[frames_.front().depth - 1 - depth];
    Item item = node->self;
    return open(*node->parent, dir, item, Access::Read);
  });
}

Error Cursor::enter(Item& item) {
  const Frame& parent = top();
  const size_t depth = parent.depth + 1;
  const auto reach = [&](Access access) {
    return fds_.reach(depth, [&](int dir, size_t) { return open(parent, dir, item, access); });
  };
  Result<FdRef> directory = reach(Access::Read);
  const bool isUnreadable =
      directory.error().is(EACCES) && context_.options.makeWritable && !context_.options.dryRun;
  if (isUnreadable) directory = reach(Access::Path);
  if (!directory) return directory.error();

  const bool isReadAgain = parent.isReadAgain || item.visits > 0;
  const host::FsType fsType =
      depth == 1 && context_.options.empties ? host::fsTypeOf((*directory)->fd()) : parent.fsType;
  Frame& frame =
      frames_.emplace_back(DirNode{&parent, depth, std::move(item), fsType, 0, 0, isReadAgain});
  const Error error = isUnreadable ? enterUnreadable(frame) : Error();
  if (error) item = leave().self;
  return error;
}

// Opens it up, and exchanges its handle for a descriptor that can read.
Error Cursor::enterUnreadable(Frame& frame) {
  grantAll(frame, held().back().directory->fd());
  Result<FdRef> readable =
      fds_.openInLast([](int dir) { return sys::openDirectory(dir, ".", Access::Read); });
  if (!readable) return readable.error();
  fds_.backTo(frame.depth - 1);
  fds_.push(frame.depth, *readable);
  // Its name is checked before it goes. Its parent may not be open just now.
  return isToBeLocked(frame.depth) ? tryLock(**readable, LOCK_EX) : Error();
}

bool Cursor::isToBeLocked(size_t depth) const {
  return context_.options.skipLocked && !(depth == 1 && context_.options.empties);
}

Result<FdRef> Cursor::lock(const std::string& name, FdRef opened) {
  return fds_.openInLast([&](int dir) {
    if (!opened) return lockEntry(dir, name);
    const Error error = checkName(dir, name, opened->fd());
    return error ? Result<FdRef>(error) : opened;
  });
}

Frame Cursor::leave() {
  if (top().originalMode) {
    if (const Result<FdRef> directory = here()) restore(top(), **directory);
  }
  Frame left = std::move(top());
  frames_.pop_back();
  fds_.backTo(top().depth);
  return left;
}

bool Cursor::makeWritable() {
  if (!context_.options.makeWritable || context_.options.dryRun || top().depth == 0) return false;
  const Result<FdRef> directory = here();
  return directory && grantAll(top(), (*directory)->fd());
}

void Cursor::recheck(Clock::duration waited) {
  const size_t depth = top().depth;
  if (depth > kAlwaysChecked && waited < depth * kCheckPerLevel) return;
  bool isMoved = false;
  // A directory that is held keeps its inode number to itself, so an lstat is proof enough.
  for (size_t index = 1; index < held().size(); ++index) {
    const auto& [heldDepth, directory] = held()[index];
    Frame* frame = at(heldDepth);
    if (heldDepth != index) break;
    const DirNode* node = frame != nullptr ? frame : &frames_.front();
    while (node->depth > heldDepth) node = node->parent;
    const int above = held()[index - 1].directory->fd();
    isMoved = isMoved || !isAt(node->self.seen->info,
                               sys::lstatUncached(above, node->self.name, node->parent->fsType));
    // This is the last chance for a directory that cannot be found again.
    if (isMoved && frame != nullptr) restore(*frame, *directory);
  }
  if (isMoved || held().size() != depth + 1) closeFds();
}

// Notes which directory it is the first time, and compares it at every later one.
Result<FdRef> Cursor::open(const DirNode& parent, int dir, Item& item, Access access) const {
  Result<FdRef> directory = openUnchecked(parent, dir, item.name, access);
  if (!directory) return directory;
  if (access == Access::Read && isToBeLocked(parent.depth + 1)) {
    if (const Error error = lockNamed(dir, item.name, **directory, LOCK_EX)) return error;
  }
  if (item.seen) {
    if (const Error error = item.seen->check((*directory)->fd())) return error;
  } else {
    const Result<FileInfo> info = sys::fstat((*directory)->fd(), Freshness::Cached);
    if (!info) return info.error();
    item.seen = std::make_shared<const FileId>(FileId{*info, {}});
  }
  return directory;
}

Result<FdRef> Cursor::openUnchecked(const DirNode& parent, int dir, const std::string& name,
                                    Access access) const {
  if (parent.fsType == host::FsType::Fuse) host::revalidate(dir, name.c_str());
  if (parent.depth == 0 && context_.options.empties)
    return openToEmpty(dir, name, access, context_.origin);
  if (!context_.emulation.resolveBeneath) {
    Result<FdRef> child = sys::openChildOnSameMount(dir, name, access);
    if (!child.error().is(ENOSYS)) return child;
  }
  Result<FdRef> child = sys::openChild(dir, name, access);
  if (!child) return child;
  if (const Error error = sys::checkSameMount(dir, (*child)->fd())) return error;
  return child;
}

}  // namespace unlinkat_addon
