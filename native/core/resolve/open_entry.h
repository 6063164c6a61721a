// `root.open`: opens the very entry that a path names, without following its last name.
#pragma once

#include <cstdint>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/path_at.h"

namespace unlinkat_addon {

enum class OpenMode : uint8_t {
  Read,      // A regular file, read-only.
  PathOnly,  // Any entry, with O_PATH.
};

Result<FdRef> openEntry(const PathAt& target, OpenMode mode);

// EISDIR for a directory, ELOOP for a symlink, and EINVAL for any other file that is not regular.
Error checkIsRegular(const FileInfo& info);

}  // namespace unlinkat_addon
