#include "core/funlink.h"

#include "core/aside.h"
#include "core/directory_lock.h"
#include "core/sys.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

// `fd` is asked anew each time: on overlayfs a rename copies a file up, and can renumber it.
Error compare(const FileInfo& named, int fd) {
  const Result<FileInfo> held = sys::fstat(fd);
  if (!held) return held.error();
  return held->identity == named.identity ? Error() : Error(EDEADLK);
}

Error checkEntry(const Entry& entry, int fd, bool removeDirectory) {
  const Result<FileInfo> named = inspect(entry);
  if (!named) return named.error();
  if (named->isDirectory != removeDirectory) {
    return Error(removeDirectory ? ENOTDIR : host::kUnlinkOfDirectory);
  }
  return compare(*named, fd);
}

// A full disk is when people delete. The rest are what file systems without a rename answer.
bool onlyRenameIsImpossible(Error error) {
  return error.is(ENOSPC, EDQUOT, ENOSYS, ENOTSUP, EOPNOTSUPP, EPERM, EXDEV);
}

Error unlinkInPlace(const Entry& entry, int fd) {
  if (const Error error = checkEntry(entry, fd, false)) return error;
  return sys::unlink(entry.parent->fd(), entry.name);
}

Error unlinkIfSame(int dir, const std::string& aside, int fd) {
  const Result<FileInfo> moved = sys::lstat(dir, aside);
  if (!moved) return moved.error();
  if (const Error error = compare(*moved, fd)) return error;
  return sys::unlink(dir, aside);
}

UnlinkOutcome unlinkByMovingAside(const Entry& entry, int fd, bool locked) {
  const int dir = entry.parent->fd();
  const Result<std::string> aside = moveAside(dir, entry.name);
  if (!aside) {
    const bool inPlace = locked && onlyRenameIsImpossible(aside.error());
    return {inPlace ? unlinkInPlace(entry, fd) : aside.error(), {}};
  }
  const Error error = unlinkIfSame(dir, *aside, fd);
  if (!error) return {};
  const Error stranded = putBack(dir, *aside, entry.name);
  return {error, stranded && !stranded.is(ENOENT) ? *aside : std::string()};
}

}  // namespace

std::optional<UnlinkOutcome> emulateFunlink(const Entry& entry, int fd, bool removeDirectory,
                                            bool mayWait) {
  const DirectoryLock lock(entry.parent->fd());
  if (lock.error()) return UnlinkOutcome{lock.error(), {}};
  if (lock.isBusy() && mayWait) return std::nullopt;

  if (const Error error = checkEntry(entry, fd, removeDirectory)) return UnlinkOutcome{error, {}};
  // A directory stays in place: rmdir can take only an empty one, a rename would move a whole tree.
  if (removeDirectory) return UnlinkOutcome{sys::rmdir(entry.parent->fd(), entry.name), {}};
  return unlinkByMovingAside(entry, fd, lock.isHeld());
}

}  // namespace unlinkat_addon
