// Converts between JavaScript values and C++. lib/addon/binding/index.ts declares the shapes.
//
// lib/ has checked every argument, but reading one can still fail while a worker is terminated. A
// coercion would then abort the process, so there is none. An unreadable path becomes empty.
#pragma once

#include <napi.h>

#include <algorithm>
#include <cstring>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

// lib/base/constants.ts has the same values, which are FreeBSD's on every system.
constexpr uint32_t kAtRemoveDir = 0x800;
constexpr uint32_t kAtResolveBeneath = 0x2000;
constexpr int kAtFdcwd = -100;
constexpr int kFdNone = -200;

// What is no number reads as -1, which is a bad fd, and as flags is invalid.
inline int32_t readInt(const Napi::Value& value) {
  int32_t number = 0;
  return napi_get_value_int32(value.Env(), value, &number) == napi_ok ? number : -1;
}
inline uint32_t readUint(const Napi::Value& value) { return static_cast<uint32_t>(readInt(value)); }

inline int64_t readId(const Napi::Value& value) {
  int64_t id = 0;
  return napi_get_value_int64(value.Env(), value, &id) == napi_ok ? id : 0;
}

// Nothing if the value is no boolean.
inline std::optional<bool> readBool(const Napi::Value& value) {
  bool flag = false;
  return napi_get_value_bool(value.Env(), value, &flag) == napi_ok ? std::optional(flag)
                                                                   : std::nullopt;
}
inline bool isTrue(const Napi::Value& value) { return readBool(value).value_or(false); }
inline bool isFunction(const Napi::Value& value) { return value.Type() == napi_function; }

inline Napi::Value field(const Napi::Value& object, const char* name) {
  napi_value value = nullptr;
  napi_get_named_property(object.Env(), object, name, &value);
  return {object.Env(), value};
}

// The elements of a typed array, and their count. It is empty for any other value.
template <typename Element>
std::pair<const Element*, size_t> readArray(const Napi::Value& value) {
  size_t length = 0;
  void* bytes = nullptr;
  napi_get_typedarray_info(value.Env(), value, nullptr, &length, &bytes, nullptr, nullptr);
  return {static_cast<const Element*>(bytes), length};
}

// A longer path is cut off here. It is then still too long, even if a whole character was dropped.
using PathBuffer = std::array<char, PATH_MAX + 8>;

// Copies a string or bytes, and adds a NUL. Anything else gives the empty path.
inline std::string_view readPath(const Napi::Value& value, PathBuffer& path) {
  size_t length = 0;
  if (napi_get_value_string_utf8(value.Env(), value, path.data(), path.size(), &length) !=
      napi_ok) {
    const auto [bytes, count] = readArray<char>(value);
    std::copy_n(bytes, length = std::min(count, path.size() - 1), path.data());
  }
  // Another thread can write a NUL into shared memory after lib/ has checked for one.
  if (std::memchr(path.data(), 0, length) != nullptr) length = 0;
  path[length] = 0;
  return {path.data(), length};
}

inline std::string readPath(const Napi::Value& value) {
  PathBuffer path;
  return std::string(readPath(value, path));
}

// No negative number may reach the kernel: on macOS, -2 is the working directory.
inline CallerFd toCallerFd(int number) { return CallerFd(number < 0 ? Fd::kBad : number); }

inline Emulation readEmulation(const Napi::Value& value) {
  const uint32_t bits = readUint(value);
  return {(bits & 1U) != 0, (bits & 2U) != 0};
}

// A Root is an external value that holds a reference to the fd. Each call takes its own reference,
// so the fd is closed by whichever comes last: close(), a call, the garbage collector or the exit.
inline FdRef& rootFd(const Napi::Value& root) { return *root.As<Napi::External<FdRef>>().Data(); }

// The path of the working directory, as the addon's workingDirectory() gave it.
inline std::string readLatin1(const Napi::Value& value) {
  PathBuffer path;
  size_t length = 0;
  napi_get_value_string_latin1(value.Env(), value, path.data(), path.size(), &length);
  return {path.data(), length};
}

inline Origin readOrigin(const Napi::Value& value) {
  // The type is asked first, since Deno throws when an object is read as a number.
  const napi_valuetype type = value.Type();
  if (type == napi_external) return rootFd(value);
  if (type == napi_string) return WorkingDirectory::judgedAs(readLatin1(value));
  return readInt(value) == kAtFdcwd ? CallerFd(AT_FDCWD) : toCallerFd(readInt(value));
}

// Call this after the rest of a request has been read. It reads the path last, so if any field
// could not be read, the path is empty and nothing is removed.
inline PathAt readPathAt(const Napi::Value& request, uint32_t flags) {
  Origin origin = readOrigin(field(request, "origin"));
  const Emulation emulation = readEmulation(field(request, "emulation"));
  const bool isConfined = (flags & kAtResolveBeneath) != 0;
  return {std::move(origin), readPath(field(request, "path")), isConfined, emulation};
}

// The properties are defined and not set, since a setter on Object.prototype must not run here.
inline Napi::Value toObject(Napi::Env env,
                            std::initializer_list<std::pair<const char*, napi_value>> fields) {
  std::vector<napi_property_descriptor> properties;
  for (const auto& [name, value] : fields) {
    properties.push_back({name, nullptr, nullptr, nullptr, nullptr, value, napi_default, nullptr});
  }
  const Napi::Object object = Napi::Object::New(env);
  napi_define_properties(env, object, properties.size(), properties.data());
  return object;
}

inline Napi::Value toValue(Napi::Env env, Error error) {
  napi_value code = nullptr;
  napi_create_int32(env, error.code(), &code);
  return {env, code};
}

}  // namespace unlinkat_addon
