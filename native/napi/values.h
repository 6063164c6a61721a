// Converts between JavaScript values and C++. lib/addon/binding/index.ts declares the shapes.
//
// lib/ has checked every argument, but reading one can still fail while a worker is terminated. A
// coercion would then abort the process, so there is none.
#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <utility>

#include "core/base/result.h"

namespace unlinkat_addon {

// What is no number reads as -1, which is a bad fd, and as flags is invalid.
int32_t readInt(const Napi::Value& value);
inline uint32_t readUint(const Napi::Value& value) { return static_cast<uint32_t>(readInt(value)); }

int64_t readId(const Napi::Value& value);

// Nothing if the value is no boolean.
std::optional<bool> readBool(const Napi::Value& value);
inline bool isTrue(const Napi::Value& value) { return readBool(value).value_or(false); }
inline bool isFunction(const Napi::Value& value) { return value.Type() == napi_function; }

Napi::Value field(const Napi::Value& object, const char* name);

// The elements of a typed array, and their count. It is empty for any other value.
template <typename Element>
std::pair<const Element*, size_t> readArray(const Napi::Value& value) {
  size_t length = 0;
  void* bytes = nullptr;
  napi_get_typedarray_info(value.Env(), value, nullptr, &length, &bytes, nullptr, nullptr);
  return {static_cast<const Element*>(bytes), length};
}

// The properties are defined and not set, since a setter on Object.prototype must not run here.
Napi::Value toObject(Napi::Env env,
                     std::initializer_list<std::pair<const char*, napi_value>> fields);

Napi::Value toValue(Napi::Env env, Error error);

}  // namespace unlinkat_addon
