#include "napi/root_call.h"

#include "napi/values.h"

namespace unlinkat_addon {
namespace {

Napi::Value toHandle(Napi::Env env, Result<FdRef> directory) {
  return directory ? toValue(env, std::move(*directory)) : toValue(env, directory.error());
}

PathAt readRequest(const Napi::Value& request) {
  return readPathAt(request, readBits(field(request, "flags")));
}

}  // namespace

Napi::Value openRootNow(const Napi::Value& request) {
  return toHandle(request.Env(), openAsRoot(readRequest(request)));
}

void closeRootHandle(const Napi::Value& handle) {
  if (handle.IsExternal()) directoryOf(handle) = Fd::borrow(Fd::kBad);
}

OpenRootCall::OpenRootCall(const Napi::Value& request) : target_(readRequest(request)) {
  recordOrigin(target_);
}

Call::Next OpenRootCall::run() {
  directory_ = openAsRoot(target_);
  return Next::Deliver;
}

Napi::Value OpenRootCall::result(Napi::Env env) { return toHandle(env, std::move(directory_)); }

}  // namespace unlinkat_addon
