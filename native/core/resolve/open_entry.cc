#include "core/resolve/open_entry.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "core/resolve/path_at.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

Error checkType(const Result<FileInfo>& info, const ParentAndName& entry, OpenMode mode) {
  if (info.failed()) return info.error();
  if (entry.mustBeDirectory && !info->isDirectory()) return Error(ENOTDIR);
  return mode == OpenMode::Read ? checkIsRegular(*info) : Error();
}

int flagsFor(const FileInfo& info, OpenMode mode) {
  if (mode == OpenMode::Read) return O_RDONLY;
  // With AT_REMOVEDIR, FreeBSD's funlinkat refuses an O_PATH fd.
  return info.isDirectory() ? host::kSearchOnly : host::kPathOnly;
}

}  // namespace

Result<FdRef> openEntry(const PathAt& target, OpenMode mode) {
  if (mode == OpenMode::PathOnly && !host::kHasPathOnly) return Error(ENOTSUP);
  const Result<ParentAndName> entry = locate(target);
  if (entry.failed()) return entry.error();
  // To open ".." would lead outside, if the parent has been moved since it was opened.
  if (isDotOrDotDot(entry->name)) return Error(mode == OpenMode::Read ? EISDIR : EINVAL);

  // The type is checked before the open, since to open a device can have side effects. The cache
  // is bypassed, since a FUSE server would follow a symlink that the kernel has not seen.
  const int dir = entry->parent->fd();
  const Result<FileInfo> found = sys::lstatUncached(dir, entry->name, host::fsTypeOf(dir));
  if (const Error error = checkType(found, *entry, mode)) return error;
  Result<FdRef> file = sys::openFile(dir, entry->name, flagsFor(*found, mode));
  if (file.failed()) return file;
  // Another entry can have taken the name in between.
  const Result<FileInfo> opened = sys::fstat((*file)->fd(), Freshness::Cached);
  if (const Error error = checkType(opened, *entry, mode)) return error;
  return file;
}

Error checkIsRegular(const FileInfo& info) {
  if (S_ISREG(info.mode)) return {};
  if (info.isDirectory()) return Error(EISDIR);
  return Error(S_ISLNK(info.mode) ? ELOOP : EINVAL);
}

}  // namespace unlinkat_addon
