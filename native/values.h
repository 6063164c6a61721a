// Between JavaScript values and the core's requests and outcomes. lib/binding.ts has the shapes.
// lib/ has checked every argument; one that is wrong all the same names nothing.
#pragma once

#include <napi.h>

#include "core/rm/removal.h"
#include "core/unlink.h"

namespace unlinkat_addon {

// All ones for what is no number: as a descriptor that is bad, and as flags invalid. Nothing is
// coerced: in a worker that is ending a coercion fails, and using its result aborts the process.
int32_t readInt(const Napi::Value& value);

Emulation readEmulation(const Napi::Value& value);

// Every operation starts with these four arguments: origin, path, flags, emulation.
Place readPlace(const Napi::CallbackInfo& info);

UnlinkRequest readUnlinkRequest(const Napi::CallbackInfo& info);
RemovalRequest readRemovalRequest(const Napi::CallbackInfo& info);

// A handle that owns `value` until it is collected. Empty if the environment is stopping.
template <typename T>
Napi::Value toExternal(Napi::Env env, T value) {
  auto* owned = new T(std::move(value));
  const auto release = [](napi_env, void* data, void*) { delete static_cast<T*>(data); };
  napi_value handle = nullptr;
  if (napi_create_external(env, owned, release, nullptr, &handle) != napi_ok) delete owned;
  return {env, handle};
}

Napi::Value toValue(Napi::Env env, Error error);
Napi::Value toValue(Napi::Env env, const UnlinkOutcome& outcome);
Napi::Value toValue(Napi::Env env, Removal& removal, bool withTotals);

}  // namespace unlinkat_addon
