#include "core/unlink/aside.h"

#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

constexpr int kNameAttempts = 4;

// A sandbox may answer EPERM. If that is the file system's own answer, the fallback repeats it.
bool isUnsupported(Error error) { return error.is(EINVAL, ENOSYS, ENOTSUP, EOPNOTSUPP, EPERM); }

// The last resort. An empty entry takes the name if it is free, and is then renamed over.
Error putBackOverPlaceholder(int dir, const std::string& aside, const std::string& name) {
  const Result<FileInfo> info = sys::lstat(dir, aside);
  if (!info) return info.error();
  if (const Error error = sys::create(dir, name, info->isDirectory())) return error;
  const Error error = sys::rename(dir, aside, name);
  if (error)
    static_cast<void>(info->isDirectory() ? sys::rmdir(dir, name) : sys::unlink(dir, name));
  return error;
}

}  // namespace

Result<std::string> moveAside(int dir, const std::string& name) {
  Error error(EEXIST);
  for (int attempt = 0; attempt < kNameAttempts && error.is(EEXIST); ++attempt) {
    std::string aside = ".unlinkat-" + sys::randomName(16, 16);
    error = sys::renameNoReplace(dir, name, aside);
    if (isUnsupported(error)) error = sys::rename(dir, name, aside);
    if (!error) return aside;
  }
  return error;
}

Error putBack(int dir, const std::string& aside, const std::string& name) {
  const Error error = sys::renameNoReplace(dir, aside, name);
  if (!error || error.is(EEXIST)) return error;
  const Error linkError = sys::link(dir, aside, name);
  if (!linkError) return sys::unlink(dir, aside);
  const bool cannotLink = isUnsupported(linkError) || linkError.is(EMLINK);
  return cannotLink ? putBackOverPlaceholder(dir, aside, name) : linkError;
}

}  // namespace unlinkat_addon
