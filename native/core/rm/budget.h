// How the process's descriptors are shared among removals, which leave most of them to the program.
#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <cstddef>

namespace unlinkat_addon {

struct FdBudget {
  // The directories that one descent may hold open, besides the one it starts in.
  size_t fdsPerWalker;
  // Trees being removed at once. Further calls wait, and hold nothing.
  size_t trees;
  // Shares of trees that may be lent out at once, in the whole process.
  size_t subtasks;

  static FdBudget current() {
    rlimit limit{64, 64};
    getrlimit(RLIMIT_NOFILE, &limit);
    const auto ours = static_cast<size_t>(std::clamp<rlim_t>(limit.rlim_cur, 32, 4096)) * 3 / 8;
    const size_t perWalker = std::clamp<size_t>(ours / 16, 8, 32);
    const size_t walkers = ours / perWalker;
    const size_t trees = std::min<size_t>((walkers + 1) / 2, 16);
    return {perWalker - 1, trees, walkers - trees};
  }
};

}  // namespace unlinkat_addon
