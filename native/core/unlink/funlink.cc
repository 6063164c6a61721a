#include "core/unlink/funlink.h"

#include <cerrno>
#include <string>

#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/path_at.h"
#include "core/unlink/open_file.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

constexpr int kNameAttempts = 4;

// Renames the entry to a random name in the same directory, and returns that name.
Result<std::string> renameAside(int dir, const std::string& name) {
  for (int attempt = 1;; ++attempt) {
    std::string aside = sys::privateName();
    Error error = sys::renameNoReplace(dir, name, aside);
    if (isUnsupported(error)) error = sys::rename(dir, name, aside);
    if (!error) return aside;
    if (!error.is(EEXIST) || attempt == kNameAttempts) return error;
  }
}

// Undoes renameAside. If the name is taken when this starts, it fails with EEXIST.
Error putBack(int dir, const std::string& aside, const std::string& name) {
  Error error = sys::renameNoReplace(dir, aside, name);
  if (!error || error.is(EEXIST)) return error;
  // Without RENAME_NOREPLACE, link(2) also refuses to overwrite.
  error = sys::link(dir, aside, name);
  if (!error) return sys::unlinkat(dir, aside, /*removeDirectory=*/false);
  if (!isUnsupported(error) && !error.is(EMLINK)) return error;

  // Without hard links either, an empty entry claims the name, and is then renamed over. What
  // another program writes to that empty entry meanwhile, or puts in its place, is lost.
  const Result<FileInfo> info = sys::lstat(dir, aside);
  error = info.ok() ? sys::create(dir, name, info->isDirectory()) : info.error();
  if (error) return error;
  error = sys::rename(dir, aside, name);
  if (error) static_cast<void>(sys::unlinkat(dir, name, info->isDirectory()));
  return error;
}

// Returns the entry's lstat if it is the open file. The type is checked first, as FreeBSD does.
Result<FileInfo> checkEntry(const ParentAndName& entry, const OpenFile& file,
                            bool removeDirectory) {
  Result<FileInfo> named = file.lookUp(entry.name);
  if (named.failed()) return named;
  if (!named->isDirectory() && (removeDirectory || entry.mustBeDirectory)) return Error(ENOTDIR);
  if (named->isDirectory() && !removeDirectory) return Error(host::kUnlinkOfDirectory);
  if (const Error error = file.compare(*named, entry.name)) return error;
  return named;
}

// Compares and then unlinks, without a rename. This is weaker: a program that does not take the
// directory's flock can replace the entry between the two.
Error removeInPlace(const ParentAndName& entry, const OpenFile& file, bool removeDirectory) {
  const Result<FileInfo> named = checkEntry(entry, file, removeDirectory);
  if (named.failed()) return named.error();
  // Some FUSE servers derive inode numbers from names. There, whichever file has the name also has
  // the number that the open file first had. If the open file has been renamed away, its current
  // number is another, so that one is compared too.
  if (file.isRemote()) {
    if (const Error error = file.compareCurrentNumber(*named)) return error;
  }
  return sys::unlinkat(entry.parent->fd(), entry.name, removeDirectory);
}

// kReplaced unless the entry that has been renamed to `aside` is the open file. It may rename the
// entry once more, and then updates `aside`.
Error checkRenamed(int dir, const OpenFile& file, std::string& aside) {
  const Result<FileInfo> first = file.lookUp(aside);
  if (first.failed()) return first.error();
  const Error error = file.compareRenamed(*first, aside);
  if (!error.is(kReplaced) || !file.isRemote() || first->inode == file.initialNumber())
    return error;

  // The renamed entry has another inode number than the open file had. If fstat of the fd now shows
  // that number too, there are two explanations:
  //
  // - It is our file, on a server that derives inode numbers from names.
  // - Another client has replaced our file, on a server that answers an fstat by the file's path.
  //
  // A second rename tells them apart, since only the first kind of server changes the number again.
  // A server that does both cannot be told from the first kind, and the entry is then removed.
  if (const Error other = file.compareCurrentNumber(*first)) return other;
  const Result<std::string> secondName = renameAside(dir, aside);
  if (secondName.failed()) return secondName.error();
  aside = *secondName;
  const Result<FileInfo> second = file.lookUp(aside);
  if (second.failed()) return second.error();
  return second->inode == first->inode ? Error(kReplaced) : Error();
}

}  // namespace

UnlinkOutcome emulateFunlink(const ParentAndName& entry, const OpenFile& file, bool removeDirectory,
                             bool isLocked) {
  // A directory is not renamed: rmdir can take only an empty one, but a rename could move a tree.
  if (removeDirectory) return removeInPlace(entry, file, /*removeDirectory=*/true);
  if (const Error error = checkEntry(entry, file, /*removeDirectory=*/false).error()) return error;

  const int dir = entry.parent->fd();
  Result<std::string> aside = renameAside(dir, entry.name);
  if (aside.failed()) {
    // After these errors an unlink may still work: the disk is full, a sandbox permits removal but
    // not creation, or the file system has no rename.
    const bool canOnlyUnlink =
        aside.error().is(ENOSPC, EDQUOT, EACCES, ENOSYS, ENOTSUP, EOPNOTSUPP, EPERM, EXDEV);
    return isLocked && canOnlyUnlink ? removeInPlace(entry, file, /*removeDirectory=*/false)
                                     : aside.error();
  }
  UnlinkOutcome outcome = checkRenamed(dir, file, *aside);
  if (!outcome.error) outcome.error = sys::unlinkat(dir, *aside, /*removeDirectory=*/false);
  if (!outcome.error) return {};

  const Error notPutBack = putBack(dir, *aside, entry.name);
  if (notPutBack && !notPutBack.is(ENOENT)) outcome.keptAs = *aside;
  return outcome;
}

}  // namespace unlinkat_addon
