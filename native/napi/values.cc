#include "napi/values.h"

#include <fcntl.h>

#include <algorithm>
#include <cstring>
#include <vector>

namespace unlinkat_addon {
namespace {

constexpr int kAtFdcwd = -100;

constexpr uint32_t kEmulateResolveBeneath = 1;
constexpr uint32_t kEmulateFunlinkat = 2;

Origin readOrigin(const Napi::Value& value) {
  // The type comes first: Deno throws when an object is read as a number.
  const napi_valuetype type = value.Type();
  if (type == napi_external) return directoryOf(value);
  if (type != napi_number) return readPath(value);
  const int dfd = readInt(value);
  return dfd == kAtFdcwd ? CallerFd(AT_FDCWD) : readDescriptor(dfd);
}

}  // namespace

int32_t readInt(const Napi::Value& value) {
  int32_t number = 0;
  return napi_get_value_int32(value.Env(), value, &number) == napi_ok ? number : -1;
}

uint32_t readBits(const Napi::Value& value) { return static_cast<uint32_t>(readInt(value)); }

bool isTrue(const Napi::Value& value) {
  bool flag = false;
  return napi_get_value_bool(value.Env(), value, &flag) == napi_ok && flag;
}

bool isFunction(const Napi::Value& value) { return value.Type() == napi_function; }

// Empty from the moment that a worker is ending.
Napi::Value field(const Napi::Value& object, const char* name) {
  napi_value value = nullptr;
  napi_get_named_property(object.Env(), object, name, &value);
  return {object.Env(), value};
}

size_t readPathInto(const Napi::Value& value, PathBuffer& path) {
  size_t length = 0;
  if (napi_get_value_string_utf8(value.Env(), value, path.data(), path.size(), &length) !=
          napi_ok &&
      value.IsTypedArray()) {
    void* bytes = nullptr;
    napi_get_typedarray_info(value.Env(), value, nullptr, &length, &bytes, nullptr, nullptr);
    length = std::min(length, path.size() - 1);
    std::copy_n(static_cast<const char*>(bytes), length, path.data());
  }
  // Another thread can write a NUL into shared memory after lib/ has looked.
  if (std::memchr(path.data(), 0, length) != nullptr) length = 0;
  path[length] = 0;
  return length;
}

std::string readPath(const Napi::Value& value) {
  PathBuffer path;
  const size_t length = readPathInto(value, path);
  return {path.data(), length};
}

// No negative number may reach the kernel: on macOS, -2 is the working directory.
CallerFd readDescriptor(int number) { return CallerFd(number < 0 ? Fd::kBad : number); }

Emulation readEmulation(const Napi::Value& value) {
  const uint32_t bits = readBits(value);
  return {(bits & kEmulateResolveBeneath) != 0, (bits & kEmulateFunlinkat) != 0};
}

// It is read after the rest of a request, and the path last. So if any field could not be read,
// the path is empty and names nothing.
PathAt readPathAt(const Napi::Value& request, uint32_t flags) {
  Origin origin = readOrigin(field(request, "origin"));
  const Emulation emulation = readEmulation(field(request, "emulation"));
  return {std::move(origin), readPath(field(request, "path")), (flags & kAtResolveBeneath) != 0,
          emulation};
}

FdRef& directoryOf(const Napi::Value& handle) { return *handle.As<Napi::External<FdRef>>().Data(); }

// Properties are defined, not set: a setter on Object.prototype must not run here.
Napi::Value record(Napi::Env env,
                   std::initializer_list<std::pair<const char*, napi_value>> fields) {
  std::vector<napi_property_descriptor> properties;
  for (const auto& [name, value] : fields) {
    properties.push_back({name, nullptr, nullptr, nullptr, nullptr, value, napi_default, nullptr});
  }
  const Napi::Object object = Napi::Object::New(env);
  napi_define_properties(env, object, properties.size(), properties.data());
  return object;
}

Napi::Value toValue(Napi::Env env, Error error) {
  napi_value code = nullptr;
  napi_create_int32(env, error.code(), &code);
  return {env, code};
}

Napi::Value toValue(Napi::Env env, FdRef directory) {
  auto* owned = new FdRef(std::move(directory));
  const auto release = [](napi_env, void* data, void*) { delete static_cast<FdRef*>(data); };
  napi_value handle = nullptr;
  if (napi_create_external(env, owned, release, nullptr, &handle) != napi_ok) delete owned;
  return {env, handle};
}

}  // namespace unlinkat_addon
