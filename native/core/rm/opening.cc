#include "core/rm/opening.h"

#include <fcntl.h>

#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

bool isAt(const FileInfo& directory, int dir, const std::string& path) {
  const Result<FileInfo> info = sys::lstat(dir, path);
  return info && info->identity() == directory.identity();
}

}  // namespace

Result<DirectoryRef> openSubdirectory(int dir, const std::string& name, Access access,
                                      Emulation emulation) {
  if (!emulation.resolveBeneath) {
    Result<DirectoryRef> child = sys::openChildOnSameMount(dir, name, access);
    if (!child.error().is(ENOSYS)) return child;
  }
  Result<DirectoryRef> child = sys::openChild(dir, name, access);
  if (!child) return child;
  if (const Error error = sys::checkSameMount(dir, (*child)->fd())) return error;
  return child;
}

Result<DirectoryRef> openToEmpty(int dir, const std::string& name, Access access,
                                 const std::optional<Identity>& origin) {
  Result<DirectoryRef> directory = sys::openChild(dir, name, access);
  if (!directory) return directory;
  const Result<FileInfo> info = sys::fstat((*directory)->fd());
  if (!info) return info.error();
  // Its own parent is the root of some other process, or of this one before a chroot.
  const bool isRoot = isAt(*info, AT_FDCWD, "/") || isAt(*info, (*directory)->fd(), "..");
  if (isRoot || origin == info->identity()) return Error(EXDEV);
  return directory;
}

FormerMode openUp(int directory) {
  const Result<FileInfo> info = sys::fstat(directory);
  if (!info || (info->mode & S_IRWXU) == S_IRWXU) return std::nullopt;
  const uint32_t mode = info->mode & 07777U;
  if (sys::changeMode(directory, mode | S_IRWXU)) return std::nullopt;
  return mode;
}

void restore(const DirectoryRef& directory, FormerMode mode) {
  if (directory && mode) static_cast<void>(sys::changeMode(directory->fd(), *mode));
}

}  // namespace unlinkat_addon
