// funlinkat(2) for kernels without it: lock, compare, rename aside, compare, unlink.
//
// The rename atomically moves whichever file has the name to a private name, so the second
// comparison is about the very file that is then unlinked. Only a program that finds that random
// name, and renames a file onto it, can change this. It holds even without the lock, which cannot
// always be had. The lock keeps two callers from both passing the first comparison, after which the
// slower would move a new file aside, and have to put it back.
#pragma once

#include <string>

#include "core/base/result.h"
#include "core/resolve/path.h"
#include "core/resolve/path_at.h"
#include "core/unlink/open_file.h"

namespace unlinkat_addon {

struct [[nodiscard]] UnlinkOutcome {
  UnlinkOutcome(Error failure = {}) : error(failure) {}

  // Makes `keptAs` a path beside the one that the caller gave.
  UnlinkOutcome& withPrefixOf(const std::string& path) {
    if (!keptAs.empty()) keptAs.insert(0, splitPath(path).prefix);
    return *this;
  }

  Error error;
  // The name of an entry that was renamed aside and could not be put back.
  std::string keptAs;
};

// The steps after the lock. `isLocked` says whether the caller holds a lock that excludes others.
UnlinkOutcome emulateFunlink(const ParentAndName& entry, const OpenFile& file, bool removeDirectory,
                             bool isLocked);

}  // namespace unlinkat_addon
