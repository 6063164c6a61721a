// fs.unlink: a bare path, which meets the working directory when its work starts. It is the
// commonest call by far, and so takes the shortest way.
#pragma once

#include <string>

#include "async/call.h"
#include "core/base/result.h"

namespace unlinkat_addon {

napi_value unlinkPathNow(napi_env env, napi_callback_info info);

class PathCall final : public Call {
 public:
  explicit PathCall(const Napi::Value& path);

  Next run() override;
  Napi::Value result(Napi::Env env) override;

 private:
  std::string path_;
  Error error_;
};

}  // namespace unlinkat_addon
