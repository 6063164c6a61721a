#include "core/unlink/funlink.h"

#include "core/base/sys.h"
#include "core/unlink/aside.h"
#include "core/unlink/directory_lock.h"
#include "core/unlink/open_file.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

Error checkEntry(const Entry& entry, const OpenFile& held, bool removeDirectory) {
  const Result<FileInfo> named = held.look(entry.name);
  if (!named) return named.error();
  if (!named->isDirectory() && (removeDirectory || entry.mustBeDirectory)) return Error(ENOTDIR);
  if (named->isDirectory() && !removeDirectory) return Error(host::kUnlinkOfDirectory);
  return held.compare(*named);
}

// A full disk is when people delete, and a sandbox can grant removal without creation. The rest are
// what file systems without a rename answer.
bool onlyRenameIsImpossible(Error error) {
  return error.is(ENOSPC, EDQUOT, EACCES, ENOSYS, ENOTSUP, EOPNOTSUPP, EPERM, EXDEV);
}

Error unlinkInPlace(const Entry& entry, const OpenFile& held) {
  if (const Error error = checkEntry(entry, held, false)) return error;
  return sys::unlink(entry.parent->fd(), entry.name);
}

Error unlinkIfSame(int dir, const std::string& aside, const OpenFile& held) {
  const Result<FileInfo> moved = held.look(aside);
  if (!moved) return moved.error();
  if (const Error error = held.compareMoved(*moved)) return error;
  return sys::unlink(dir, aside);
}

UnlinkOutcome unlinkByMovingAside(const Entry& entry, const OpenFile& held, bool locked) {
  const int dir = entry.parent->fd();
  const Result<std::string> aside = moveAside(dir, entry.name);
  if (!aside) {
    const bool inPlace = locked && onlyRenameIsImpossible(aside.error());
    return {inPlace ? unlinkInPlace(entry, held) : aside.error(), {}};
  }
  const Error error = unlinkIfSame(dir, *aside, held);
  if (!error) return {};
  const Error stranded = putBack(dir, *aside, entry.name);
  // A server that derives numbers from names shows the file as itself only under its own.
  if (!stranded && error.is(kReplaced) && held.isRemote() && !unlinkInPlace(entry, held)) return {};
  return {error, stranded && !stranded.is(ENOENT) ? *aside : std::string()};
}

}  // namespace

std::optional<UnlinkOutcome> emulateFunlink(const Entry& entry, const CallerFd& file,
                                            const FileInfo& initialStat, bool removeDirectory,
                                            bool mayWait) {
  const int dir = entry.parent->fd();
  const DirectoryLock lock(dir);
  if (lock.error()) return UnlinkOutcome{lock.error(), {}};
  if (lock.isBusy() && mayWait) return std::nullopt;

  const OpenFile held(file, initialStat, dir);
  if (const Error error = checkEntry(entry, held, removeDirectory)) return UnlinkOutcome{error, {}};
  // A directory stays in place: rmdir can take only an empty one, a rename would move a whole tree.
  if (removeDirectory) return UnlinkOutcome{sys::rmdir(dir, entry.name), {}};
  return unlinkByMovingAside(entry, held, lock.isHeld());
}

}  // namespace unlinkat_addon
