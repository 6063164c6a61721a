// Opening the directories of a tree: never through a link or into a mount, and, if the caller
// wishes, also those that their owner has closed.
#pragma once

#include <optional>
#include <string>

#include "core/resolve/place.h"

namespace unlinkat_addon {

// EXDEV for a mount.
Result<DirectoryRef> openSubdirectory(int dir, const std::string& name, Access access,
                                      Emulation emulation);

// It may be a mount. EXDEV for a root directory, and for `origin`.
Result<DirectoryRef> openToEmpty(int dir, const std::string& name, Access access,
                                 const std::optional<Identity>& origin);

// A directory's mode from before it was opened up.
using FormerMode = std::optional<uint32_t>;

// Gives the owner all rights. It takes a descriptor, so that no link can lead it elsewhere.
// Nothing if the mode stays as it is.
FormerMode openUp(int directory);

void restore(const DirectoryRef& directory, FormerMode mode);

}  // namespace unlinkat_addon
