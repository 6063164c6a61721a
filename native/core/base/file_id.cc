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

bool FileId::isSameAs(const FileId& other, int dir) const {
  if (handle && other.handle) return handle == other.handle;
  if (info.isSameFileAs(other.info)) return true;
  // Overlayfs copies a directory up at the first removal in it, which renews its birth time.
  return info.isDirectory() && info.devIno() == other.info.devIno() &&
         host::fsTypeOf(dir) == FsType::Overlay;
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
