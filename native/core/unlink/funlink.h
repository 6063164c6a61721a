// funlinkat(2) for kernels without it: lock, compare, rename aside, compare, unlink.
//
// The rename takes whichever file has the name at that instant to where no one can replace it, so
// the second comparison is about the very file that is then unlinked. The lock keeps two callers
// from both passing the first comparison, after which the slower would move a new file aside.
#pragma once

#include <optional>
#include <string>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

struct [[nodiscard]] UnlinkOutcome {
  Error error;
  // The name of an entry that was moved aside and could not be put back.
  std::string keptAs;
};

// While someone else holds the lock: returns nothing if `mayWait`, and otherwise goes on without.
std::optional<UnlinkOutcome> emulateFunlink(const Entry& entry, const CallerFd& file,
                                            const FileInfo& initialStat, bool removeDirectory,
                                            bool mayWait);

}  // namespace unlinkat_addon
