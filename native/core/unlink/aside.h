// Moving an entry to a name that no one else knows, and back.
#pragma once

#include <string>

#include "core/base/result.h"

namespace unlinkat_addon {

// Returns the new name, which is in the same directory.
Result<std::string> moveAside(int dir, const std::string& name);

// Fails with EEXIST if the name is taken. On failure the entry is still at `aside`.
Error putBack(int dir, const std::string& aside, const std::string& name);

}  // namespace unlinkat_addon
