// Identifies a file even after it has been closed, when a new file can get its inode number. It
// uses the file handle where there is one, and otherwise the inode number and the birth time.
#pragma once

#include "core/base/sys.h"

namespace unlinkat_addon {

struct FileId {
  FileInfo info;
  host::Handle handle;

  // An empty name means `dir` itself, and then no server is waited for.
  static Result<FileId> of(int dir, const std::string& name = {}, bool withHandle = true) {
    const auto info = name.empty() ? sys::fstat(dir, Freshness::Cached) : sys::lstat(dir, name);
    if (!info) return info.error();
    return fromStat(dir, name, *info, withHandle);
  }

  // The same, for a name whose lstat has just given `info`.
  static Result<FileId> fromStat(int dir, const std::string& name, const FileInfo& info,
                                 bool withHandle) {
    if (!withHandle) return FileId{info, {}};
    const Result<host::Handle> handle = sys::handleOf(dir, name);
    if (!handle) return handle.error();
    return FileId{info, *handle};
  }

  // `dir` is any directory on the same file system.
  [[nodiscard]] bool isSameAs(const FileId& other, int dir) const {
    if (handle && other.handle) return handle == other.handle;
    if (info.isSameFileAs(other.info)) return true;
    // Overlayfs copies a directory up at the first removal in it, which renews its birth time.
    return info.isDirectory() && info.devIno() == other.info.devIno() &&
           host::fsTypeOf(dir) == FsType::Overlay;
  }

  // kReplaced if the name, or without a name `dir` itself, is another file.
  Error check(int dir, const std::string& name = {}) const {
    const Result<FileId> now = of(dir, name, static_cast<bool>(handle));
    if (!now) return now.error();
    return isSameAs(*now, dir) ? Error() : Error(kReplaced);
  }

  // Stops comparing the birth time, which utimes(2) lowers on FreeBSD and macOS. The id can then
  // match a later file with the same inode number, unless this file is kept open.
  void forgetBirth() { info.born = {}; }
};

}  // namespace unlinkat_addon
