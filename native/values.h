// Between JavaScript values and the core's requests and outcomes. lib/binding.ts has the shapes.
// lib/ has checked every argument; one that is wrong all the same names nothing.
#pragma once

#include <napi.h>

#include "core/unlink.h"

namespace unlinkat_addon {

Emulation readEmulation(const Napi::Value& value);

// Every operation starts with these four arguments: origin, path, flags, emulation.
Place readPlace(const Napi::CallbackInfo& info);

UnlinkRequest readUnlinkRequest(const Napi::CallbackInfo& info);

Napi::Value toValue(Napi::Env env, Error error);
Napi::Value toValue(Napi::Env env, const UnlinkOutcome& outcome);

}  // namespace unlinkat_addon
