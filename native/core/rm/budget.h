// How the process's descriptors are shared among removals, which leave most of them to the program.
#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <cstddef>

namespace unlinkat_addon {

struct Budget {
  // The directories that one descent may hold open, besides the one it starts in.
  size_t heldPerDescent;
  // Trees being removed at once. Further calls wait, and hold nothing.
  size_t trees;
  // Shares of trees that may be lent out at once, in the whole process.
  size_t loans;

  static Budget current() {
    rlimit limit{64, 64};
    getrlimit(RLIMIT_NOFILE, &limit);
    const auto ours = static_cast<size_t>(std::clamp<rlim_t>(limit.rlim_cur, 32, 4096)) * 3 / 8;
    const size_t perDescent = std::clamp<size_t>(ours / 16, 8, 32);
    const size_t descents = ours / perDescent;
    const size_t trees = std::min<size_t>((descents + 1) / 2, 16);
    return {perDescent - 1, trees, descents - trees};
  }
};

}  // namespace unlinkat_addon
