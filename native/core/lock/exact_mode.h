// Creates a lock's file so that it never has its name with another mode than the one asked for.
//
// open(2) narrows the mode by the umask, and another user who came before the fchmod would be
// refused. So the file is made under a private name, and gets its own name once its mode is right.
#pragma once

#include <cstdint>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"

namespace unlinkat_addon {

// Returns the file, open for writing if its mode allows that. EEXIST if the name is taken, and
// kReplaced if someone has removed or replaced the new file.
Result<FdRef> createWithExactMode(int dir, const std::string& name, uint32_t mode, FsType fsType);

}  // namespace unlinkat_addon
