// From a path to the one name that it means, in an open directory. Every removal that takes more
// than one system call starts here, so no later step resolves the path again.
#pragma once

#include <optional>
#include <string>
#include <variant>

#include "core/base/fd.h"
#include "core/base/file_id.h"
#include "core/base/result.h"

namespace unlinkat_addon {

// Emulations to use even where the kernel has the real thing.
struct Emulation {
  bool resolveBeneath = false;
  bool funlinkat = false;
};

// Where a relative path starts: the caller's descriptor (or AT_FDCWD), a directory that is
// already open, the absolute path of one, or the working directory of some earlier moment.
using Origin = std::variant<CallerFd, FdRef, std::string, WorkingDirectory>;

struct PathAt {
  Origin origin;
  std::string path;
  bool confined = false;
  Emulation emulation;
};

struct Entry {
  FdRef parent;
  // Never ends in a slash, which would make the kernel follow a link. The exception is "/" itself.
  std::string name;
  // The path ended in a slash.
  bool mustBeDirectory = false;
};

// For work that is done later: ties the place to what its descriptor or working directory is now.
void noteOrigin(PathAt& target);

// Replaces `directory` by `other` if they are the same, so that waiting calls need one descriptor.
void shareIfSame(FdRef& directory, const FdRef& other);

Result<FdRef> openOrigin(const PathAt& target);

// Opens the directory that the whole path names, and follows a final link too. A confined path is
// EINVAL if it ends in "." or "..", or leads back to its origin.
Result<FdRef> openWhole(const PathAt& target);

Result<Entry> locate(const PathAt& target);

// With no descriptor to spare: the whole path as the name, for the kernel to resolve in one go.
// Nothing if the place cannot be reached or confined so. It must not be used to enter a tree.
std::optional<Entry> locateByPath(const PathAt& target);

// ENOTDIR for "file/" and "link/".
Result<FileInfo> inspect(const Entry& entry);

bool kernelResolvesBeneath();

}  // namespace unlinkat_addon
