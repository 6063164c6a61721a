#include "core/base/file_id.h"

#include <string>

#include "core/base/result.h"
#include "core/base/sys.h"
#include "host/host.h"

namespace unlinkat_addon {

Result<FileId> FileId::of(int dir, const std::string& name, bool withHandle) {
  const auto info = name.empty() ? sys::fstat(dir, Freshness::Cached) : sys::lstat(dir, name);
  if (info.failed()) return info.error();
  return fromStat(dir, name, *info, withHandle);
}

Result<FileId> FileId::fromStat(int dir, const std::string& name, const FileInfo& info,
                                bool withHandle) {
  if (!withHandle) return FileId{info, {}};
  const Result<host::Handle> handle = sys::handleOf(dir, name);
  if (handle.failed()) return handle.error();
  return FileId{info, *handle};
}

bool FileId::isSameAs(const FileId& later, int dir) const {
  if (handle && later.handle) return handle == later.handle;
  if (info.isSameFileAs(later.info)) return true;
  // Overlayfs copies a directory up at the first change in it, which renews its birth time. The
  // result is a merged directory, and overlayfs gives those a link count of 1. A new directory that
  // has only got the old inode number is not merged, and has the upper layer's link count.
  const bool isMerged = later.info.isDirectory() && later.info.links == 1;
  return isMerged && info.devIno() == later.info.devIno() && host::fsTypeOf(dir) == FsType::Overlay;
}

Error FileId::check(int dir, const std::string& name) const {
  const Result<FileId> now = of(dir, name, static_cast<bool>(handle));
  if (now.failed()) return now.error();
  return isSameAs(*now, dir) ? Error() : Error(kReplaced);
}

FileId FileId::withoutBirthTime() const {
  FileId id = *this;
  id.info.born = {};
  return id;
}

}  // namespace unlinkat_addon
