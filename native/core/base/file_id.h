// Identifies a file even after it has been closed, when a new file can get its inode number. It
// uses the file handle where there is one, and otherwise the inode number and the birth time.
// isSameAs() makes one exception to that, for overlayfs.
#pragma once

#include <string>

#include "core/base/result.h"
#include "core/base/sys.h"
#include "host/host.h"

namespace unlinkat_addon {

struct FileId {
  FileInfo info;
  host::Handle handle;

  // An empty name means `dir` itself, and then Linux waits for no server.
  static Result<FileId> of(int dir, const std::string& name = {}, bool withHandle = true);

  // The same, for a name whose lstat has just given `info`.
  static Result<FileId> fromStat(int dir, const std::string& name, const FileInfo& info,
                                 bool withHandle);

  // `later` was taken after this id. `dir` is any directory on the same file system.
  [[nodiscard]] bool isSameAs(const FileId& later, int dir) const;

  // kReplaced if the name, or without a name `dir` itself, is another file.
  Error check(int dir, const std::string& name = {}) const;

  // An id that matches even after utimes(2) has lowered the birth time, as it does on FreeBSD and
  // macOS. It can also match a later file with the same inode number, unless this one stays open.
  [[nodiscard]] FileId withoutBirthTime() const;
};

}  // namespace unlinkat_addon
