#include "napi/path_call.h"

#include "core/base/sys.h"
#include "napi/values.h"

namespace unlinkat_addon {

napi_value unlinkPathNow(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument = nullptr;
  napi_get_cb_info(env, info, &count, &argument, nullptr, nullptr);
  PathBuffer path;
  readPathInto({env, argument}, path);
  const Error error = sys::unlink(path.data());
  return toValue(env, error);
}

PathCall::PathCall(const Napi::Value& path) : path_(readPath(path)) {}

Call::Next PathCall::run() {
  error_ = sys::unlink(path_.c_str());
  return Next::Deliver;
}

Napi::Value PathCall::result(Napi::Env env) { return toValue(env, error_); }

}  // namespace unlinkat_addon
