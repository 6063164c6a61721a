#include "core/resolve/beneath.h"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

// openat2(2) gives the same error for this. The caller gets it if the tree never stops changing.
Error treeHasChanged() { return Error(EAGAIN); }

}  // namespace

Result<FdRef> BeneathResolver::open(const FdRef& base, std::string_view path, Freshness freshness) {
  for (int attempts = 1;; ++attempts) {
    Result<FdRef> directory = BeneathResolver(base, path, freshness).run();
    if (!directory.error().is(EAGAIN) || attempts == kMaxAttempts) return directory;
  }
}

Result<FdRef> BeneathResolver::run() {
  for (;;) {
    Result<FdRef> current = openCurrent();
    // This was a directory when it was first opened, so it has been replaced since.
    if (current.error().is(ENOTDIR)) return treeHasChanged();
    const std::string name = nextComponent();
    if (current.failed() || name.empty()) return current;
    if (name == ".") continue;
    const int dir = (*current)->fd();
    if (const Error error = name == ".." ? goUp(dir) : goDown(dir, name)) return error;
  }
}

Result<FdRef> BeneathResolver::openCurrent() {
  return fds_.openTo(names_.size(), [this](int dir, size_t depth) -> Result<FdRef> {
    const std::string& name = names_[depth - 1];
    if (freshness_ == Freshness::Fresh) {
      if (const Error error = sys::revalidate(dir, name)) return error;
    }
    return sys::openChild(dir, name, Access::Search);
  });
}

std::string BeneathResolver::nextComponent() {
  const size_t first = std::min(path_.find_first_not_of('/', position_), path_.size());
  position_ = std::min(path_.find('/', first), path_.size());
  return path_.substr(first, position_ - first);
}

Error BeneathResolver::goUp(int dir) {
  // The kernel requires search permission for "..". A lookup of "." requires the same.
  if (const Error error = sys::lstat(dir, ".").error()) return error;
  if (names_.empty()) return Error(host::kNotCapable);
  names_.pop_back();
  fds_.popTo(names_.size());
  return {};
}

Error BeneathResolver::goDown(int dir, const std::string& name) {
  names_.push_back(name);
  const Error error = openCurrent().error();
  if (error) names_.pop_back();
  if (!error.is(ENOTDIR)) return error;

  // ENOTDIR: if it is a symlink, its target takes its place in the path.
  const Result<std::string> target = sys::readlink(dir, name);
  if (target.failed()) return target.error().is(EINVAL) ? whyNeither(dir, name) : target.error();
  if (++symlinks_ > kMaxSymlinks) return Error(ELOOP);
  if (target->empty()) return Error(ENOENT);
  if (isAbsolute(*target)) return Error(host::kNotCapable);
  path_.replace(0, std::exchange(position_, 0), *target);
  return {};
}

// The name was no directory, and then no symlink. Either it is a file, or it has just changed.
Error BeneathResolver::whyNeither(int dir, const std::string& name) {
  const Result<FileInfo> info = sys::lstat(dir, name);
  if (info.failed()) return info.error();
  return info->isDirectory() || S_ISLNK(info->mode) ? treeHasChanged() : Error(ENOTDIR);
}

}  // namespace unlinkat_addon
