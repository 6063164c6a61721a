#include "core/walk.h"

#include <algorithm>
#include <string>

#include "core/path.h"
#include "core/sys.h"
#include "core/trail.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

constexpr int kMostLinks = 40;
constexpr size_t kMostDescriptors = 8;

Result<DirectoryRef> openForSearch(int dir, const std::string& name) {
  return sys::openChild(dir, name, Access::Search);
}

class Walk {
 public:
  Walk(const DirectoryRef& base, std::string_view path)
      : trail_(base, kMostDescriptors, openForSearch), rest_(path) {}

  Result<DirectoryRef> run() {
    for (std::string name = takeName(); !name.empty(); name = takeName()) {
      if (name == ".") continue;
      const Result<DirectoryRef> here = trail_.tip();
      if (!here) return here.error();
      const int dir = (*here)->fd();
      if (const Error error = name == ".." ? goUp(dir) : goDown(dir, name)) return error;
    }
    return trail_.tip();
  }

 private:
  std::string takeName() {
    const size_t first = std::min(rest_.find_first_not_of('/', position_), rest_.size());
    position_ = std::min(rest_.find('/', first), rest_.size());
    return rest_.substr(first, position_ - first);
  }

  Error goUp(int dir) {
    // The kernel demands search permission for "..", and a lookup of "." demands the same.
    if (const Error error = sys::lstat(dir, ".").error()) return error;
    if (trail_.depth() == 0) return Error(host::kNotCapable);
    trail_.pop();
    return {};
  }

  Error goDown(int dir, const std::string& name) {
    const Error error = trail_.push(name);
    if (!error.is(ENOTDIR)) return error;

    const Result<std::string> target = sys::readlink(dir, name);
    if (!target) return target.error().is(EINVAL) ? error : target.error();
    if (++links_ > kMostLinks) return Error(ELOOP);
    if (target->empty()) return Error(ENOENT);
    if (isAbsolute(*target)) return Error(host::kNotCapable);
    rest_.replace(0, position_, *target);
    position_ = 0;
    return {};
  }

  Trail trail_;
  std::string rest_;
  size_t position_ = 0;
  int links_ = 0;
};

}  // namespace

Result<DirectoryRef> walkBeneath(const DirectoryRef& base, std::string_view path) {
  return Walk(base, path).run();
}

}  // namespace unlinkat_addon
