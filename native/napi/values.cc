#include "napi/values.h"

#include <napi.h>

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <utility>
#include <vector>

#include "core/base/result.h"

namespace unlinkat_addon {

int32_t readInt(const Napi::Value& value) {
  int32_t number = 0;
  return napi_get_value_int32(value.Env(), value, &number) == napi_ok ? number : -1;
}

int64_t readId(const Napi::Value& value) {
  int64_t id = 0;
  return napi_get_value_int64(value.Env(), value, &id) == napi_ok ? id : 0;
}

std::optional<bool> readBool(const Napi::Value& value) {
  bool flag = false;
  return napi_get_value_bool(value.Env(), value, &flag) == napi_ok ? std::optional(flag)
                                                                   : std::nullopt;
}

Napi::Value field(const Napi::Value& object, const char* name) {
  napi_value value = nullptr;
  napi_get_named_property(object.Env(), object, name, &value);
  return {object.Env(), value};
}

Napi::Value toObject(Napi::Env env,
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

}  // namespace unlinkat_addon
