// RESOLVE_BENEATH for kernels without it.
#pragma once

#include <string_view>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "host/host.h"

namespace unlinkat_addon {

// Opens the directory at the relative `path` one component at a time, never letting the kernel
// follow a link or "..". Fails with host::kNotCapable where the path would leave `base`.
// `Fresh` trusts nothing that the kernel remembers of a name.
Result<FdRef> emulateOpenBeneath(const FdRef& base, std::string_view path,
                                 host::Freshness freshness);

}  // namespace unlinkat_addon
