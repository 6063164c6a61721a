#include "core/rm/fd_budget.h"

#include <sys/resource.h>

#include <algorithm>
#include <cstddef>

namespace unlinkat_addon {

FdBudget FdBudget::current() {
  rlimit limit{64, 64};
  getrlimit(RLIMIT_NOFILE, &limit);
  const auto ours = static_cast<size_t>(std::clamp<rlim_t>(limit.rlim_cur, 32, 4096)) * 3 / 8;
  const size_t perWalker = std::clamp<size_t>(ours / 16, 8, 32);
  const size_t walkers = ours / perWalker;
  const size_t trees = std::min<size_t>((walkers + 1) / 2, 16);
  return {perWalker - 1, trees, walkers - trees};
}

}  // namespace unlinkat_addon
