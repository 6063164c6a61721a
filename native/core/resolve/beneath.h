// Emulates RESOLVE_BENEATH for kernels that lack it. The path is opened one component at a time
// with O_NOFOLLOW. Symlinks and ".." are resolved here, so the kernel never follows either.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/dir_fd_stack.h"

namespace unlinkat_addon {

class BeneathResolver {
 public:
  // Opens the directory at the relative `path`, or fails with host::kNotCapable if the path would
  // leave `base`. With Freshness::Fresh, every name is looked up on the server first.
  static Result<FdRef> open(const FdRef& base, std::string_view path, Freshness freshness);

 private:
  static constexpr int kMaxAttempts = 1000;
  static constexpr size_t kMaxFds = 8;

  BeneathResolver(const FdRef& base, std::string_view path, Freshness freshness)
      : fds_(base, kMaxFds), path_(path), freshness_(freshness) {}

  Result<FdRef> run();
  Result<FdRef> openCurrent();
  std::string nextComponent();
  Error goUp(int dir);
  Error goDown(int dir, const std::string& name);
  Error whyNeither(int dir, const std::string& name);

  DirFdStack fds_;
  std::vector<std::string> names_;  // The directories from `base` down to the current one.
  std::string path_;                // It has been resolved up to position_.
  size_t position_ = 0;
  const Freshness freshness_;
  int symlinks_ = 0;
};

}  // namespace unlinkat_addon
