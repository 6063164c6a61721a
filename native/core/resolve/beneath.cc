#include "core/resolve/beneath.h"

#include <algorithm>
#include <string>
#include <vector>

#include "core/base/sys.h"
#include "core/resolve/dir_fd_stack.h"
#include "core/resolve/path.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

constexpr int kMaxAttempts = 1000;
constexpr size_t kMostDescriptors = 8;

class Resolver {
 public:
  Resolver(const FdRef& base, std::string_view path, Freshness freshness)
      : fds_(base, kMostDescriptors), rest_(path), freshness_(freshness) {}

  Result<FdRef> run() {
    for (std::string name = takeName(); !name.empty(); name = takeName()) {
      if (name == ".") continue;
      const Result<FdRef> here = tip();
      if (!here) return here.error();
      const int dir = (*here)->fd();
      if (const Error error = name == ".." ? goUp(dir) : goDown(dir, name)) return error;
    }
    return tip();
  }

 private:
  Result<FdRef> reach() {
    return fds_.reach(names_.size(), [this](int dir, size_t depth) {
      if (freshness_ == Freshness::Fresh) host::revalidate(dir, names_[depth - 1].c_str());
      return sys::openChild(dir, names_[depth - 1], Access::Search);
    });
  }

  // EAGAIN, as from the kernel, means that the tree has changed under the walk.
  Result<FdRef> tip() {
    Result<FdRef> directory = reach();
    if (directory.error().is(ENOTDIR)) return Error(EAGAIN);
    return directory;
  }

  // For a name that was first no directory, and then no link.
  static Error explain(int dir, const std::string& name) {
    const Result<FileInfo> info = sys::lstat(dir, name);
    if (!info) return info.error();
    return Error(info->isDirectory() || S_ISLNK(info->mode) ? EAGAIN : ENOTDIR);
  }

  std::string takeName() {
    const size_t first = std::min(rest_.find_first_not_of('/', position_), rest_.size());
    position_ = std::min(rest_.find('/', first), rest_.size());
    return rest_.substr(first, position_ - first);
  }

  Error goUp(int dir) {
    // The kernel demands search permission for "..", and a lookup of "." demands the same.
    if (const Error error = sys::lstat(dir, ".").error()) return error;
    if (names_.empty()) return Error(host::kNotCapable);
    names_.pop_back();
    fds_.backTo(names_.size());
    return {};
  }

  Error goDown(int dir, const std::string& name) {
    names_.push_back(name);
    const Error error = reach().error();
    if (error) names_.pop_back();
    if (!error.is(ENOTDIR)) return error;

    const Result<std::string> target = sys::readlink(dir, name);
    if (!target) return target.error().is(EINVAL) ? explain(dir, name) : target.error();
    if (++links_ > kMaxSymlinks) return Error(ELOOP);
    if (target->empty()) return Error(ENOENT);
    if (isAbsolute(*target)) return Error(host::kNotCapable);
    rest_.replace(0, position_, *target);
    position_ = 0;
    return {};
  }

  DirFdStack fds_;
  std::vector<std::string> names_;
  std::string rest_;
  const Freshness freshness_;
  size_t position_ = 0;
  int links_ = 0;
};

}  // namespace

Result<FdRef> emulateOpenBeneath(const FdRef& base, std::string_view path, Freshness freshness) {
  for (int walks = 1;; ++walks) {
    Result<FdRef> directory = Resolver(base, path, freshness).run();
    if (!directory.error().is(EAGAIN) || walks == kMaxAttempts) return directory;
  }
}

}  // namespace unlinkat_addon
