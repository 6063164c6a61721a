#include "values.h"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <climits>

#include "root.h"

namespace unlinkat_addon {
namespace {

// The package's constants have FreeBSD's values on every system.
constexpr int kAtFdcwd = -100;
constexpr int kFdNone = -200;
constexpr uint32_t kAtRemoveDir = 0x800;
constexpr uint32_t kAtResolveBeneath = 0x2000;

constexpr uint32_t kEmulateResolveBeneath = 1;
constexpr uint32_t kEmulateFunlinkat = 2;

// A longer path is copied only this far, which leaves it too long (see isTooLong) even after the
// cut has dropped part of a character.
constexpr size_t kLongestCopy = PATH_MAX + 8;

uint32_t readBits(const Napi::Value& value) { return static_cast<uint32_t>(readInt(value)); }

bool isTrue(const Napi::Value& value) {
  bool flag = false;
  return napi_get_value_bool(value.Env(), value, &flag) == napi_ok && flag;
}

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

Napi::Value describe(Napi::Env env, const std::optional<Failure>& failure) {
  if (!failure) return env.Undefined();
  return record(env, {{"error", toValue(env, failure->error)},
                      {"syscall", Napi::String::New(env, failure->syscall)},
                      {"path", failure->path.empty() ? env.Undefined()
                                                     : Napi::String::New(env, failure->path)}});
}

std::string readPath(const Napi::Value& value) {
  std::array<char, kLongestCopy> text;
  size_t length = 0;
  std::string path;
  if (napi_get_value_string_utf8(value.Env(), value, text.data(), text.size(), &length) ==
      napi_ok) {
    path.assign(text.data(), length);
  } else if (value.IsTypedArray()) {
    void* bytes = nullptr;
    napi_get_typedarray_info(value.Env(), value, nullptr, &length, &bytes, nullptr, nullptr);
    if (length > 0) path.assign(static_cast<const char*>(bytes), std::min(length, kLongestCopy));
  }
  // Another thread can write a NUL into shared memory after lib/ has looked.
  if (path.find('\0') != std::string::npos) path.clear();
  return path;
}

// No other negative number may reach the kernel: on macOS, -2 is the working directory.
Descriptor asDescriptor(int number) { return Descriptor(number < 0 ? Descriptor::kBad : number); }

Origin readOrigin(const Napi::Value& value) {
  // The type comes first: Deno throws when an object is read as a number.
  const napi_valuetype type = value.Type();
  if (type == napi_undefined) return Descriptor(AT_FDCWD);
  if (type == napi_external) return directoryOf(value);
  if (type != napi_number) return readPath(value);
  const int dfd = readInt(value);
  return dfd == kAtFdcwd ? Descriptor(AT_FDCWD) : asDescriptor(dfd);
}

}  // namespace

int32_t readInt(const Napi::Value& value) {
  int32_t number = 0;
  return napi_get_value_int32(value.Env(), value, &number) == napi_ok ? number : -1;
}

Emulation readEmulation(const Napi::Value& value) {
  const uint32_t bits = readBits(value);
  return {(bits & kEmulateResolveBeneath) != 0, (bits & kEmulateFunlinkat) != 0};
}

Place readPlace(const Napi::CallbackInfo& info) {
  return {readOrigin(info[0]), readPath(info[1]), (readBits(info[2]) & kAtResolveBeneath) != 0,
          readEmulation(info[3])};
}

UnlinkRequest readUnlinkRequest(const Napi::CallbackInfo& info) {
  const uint32_t flags = readBits(info[2]);
  const int fd = readInt(info[4]);
  return {readPlace(info), fd == kFdNone ? std::nullopt : std::optional(asDescriptor(fd)),
          (flags & kAtRemoveDir) != 0, (flags & ~(kAtRemoveDir | kAtResolveBeneath)) != 0,
          info[0].IsUndefined()};
}

RemovalRequest readRemovalRequest(const Napi::CallbackInfo& info) {
  return {readPlace(info),
          isTrue(info[4]),
          isTrue(info[5]),
          readBits(info[6]),
          milliseconds(readInt(info[7])),
          readBits(info[8])};
}

Napi::Value toValue(Napi::Env env, Error error) {
  napi_value code = nullptr;
  napi_create_int32(env, error.code(), &code);
  return {env, code};
}

Napi::Value toValue(Napi::Env env, const UnlinkOutcome& outcome) {
  if (outcome.keptAs.empty()) return toValue(env, outcome.error);
  return record(env, {{"error", toValue(env, outcome.error)},
                      {"keptAs", Napi::String::New(env, outcome.keptAs)}});
}

Napi::Value toValue(Napi::Env env, Removal& removal, bool withTotals) {
  const Report& report = removal.report();
  // A call that was stopped must never pass for a success.
  const std::optional<Failure> failure =
      report.isStopped ? Failure{Error(ECANCELED), "rm", {}} : removal.failure();
  if (!failure && !withTotals) return toValue(env, Error());
  return record(env,
                {{"files", Napi::Number::New(env, static_cast<double>(report.files))},
                 {"directories", Napi::Number::New(env, static_cast<double>(report.directories))},
                 {"failure", describe(env, failure)}});
}

}  // namespace unlinkat_addon
