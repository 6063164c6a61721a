// Between JavaScript values and C++. lib/addon/binding.ts has the shapes. lib/ has checked every
// argument; one that is wrong all the same names nothing.
#pragma once

#include <napi.h>

#include <array>
#include <climits>
#include <initializer_list>
#include <string>
#include <utility>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

// The package's constants have FreeBSD's values on every system.
constexpr uint32_t kAtRemoveDir = 0x800;
constexpr uint32_t kAtResolveBeneath = 0x2000;

// Nothing is coerced: in a worker that is ending a coercion fails, and using its result aborts the
// process. What is no number reads as all ones: as a descriptor that is bad, and as flags invalid.
int32_t readInt(const Napi::Value& value);
uint32_t readBits(const Napi::Value& value);
bool isTrue(const Napi::Value& value);
bool isFunction(const Napi::Value& value);
Napi::Value field(const Napi::Value& object, const char* name);

// A longer path is copied only this far, which leaves it too long (see isTooLong) even after the
// cut has dropped part of a character.
using PathBuffer = std::array<char, PATH_MAX + 8>;

// From a string or bytes, with a NUL at its end. Anything else is the empty path.
size_t readPathInto(const Napi::Value& value, PathBuffer& path);
std::string readPath(const Napi::Value& value);
CallerFd readDescriptor(int number);
Emulation readEmulation(const Napi::Value& value);

// What every request has. Call it last: see its definition.
PathAt readPathAt(const Napi::Value& request, uint32_t flags);

// What a root's handle holds. Each call takes a reference of its own.
FdRef& directoryOf(const Napi::Value& handle);

Napi::Value record(Napi::Env env, std::initializer_list<std::pair<const char*, napi_value>> fields);
Napi::Value toValue(Napi::Env env, Error error);

// A handle that owns the directory until it is collected. Empty if the environment is stopping.
Napi::Value toValue(Napi::Env env, FdRef directory);

}  // namespace unlinkat_addon
