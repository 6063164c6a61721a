// How many fds the removals of one JavaScript thread may hold: at most 3/8 of `ulimit -n`.
#pragma once

#include <cstddef>

namespace unlinkat_addon {

struct FdBudget {
  size_t fdsPerWalker;  // Besides that of the directory where it starts.
  size_t trees;         // Being removed at once. Further calls wait, and hold no fd.
  size_t subtasks;      // At once, in the whole process.

  static FdBudget current();
};

}  // namespace unlinkat_addon
