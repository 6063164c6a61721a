#include "root_call.h"

#include "values.h"

namespace unlinkat_addon {
namespace {

Napi::Value toHandle(Napi::Env env, Result<DirectoryRef> directory) {
  return directory ? toValue(env, std::move(*directory)) : toValue(env, directory.error());
}

Place readRequest(const Napi::Value& request) {
  return readPlace(request, readBits(field(request, "flags")));
}

}  // namespace

Napi::Value openRootNow(const Napi::Value& request) {
  return toHandle(request.Env(), openWhole(readRequest(request)));
}

void closeRootHandle(const Napi::Value& handle) {
  if (handle.IsExternal()) directoryOf(handle) = Directory::borrow(Descriptor::kBad);
}

OpenRootCall::OpenRootCall(const Napi::Value& request) : place_(readRequest(request)) {
  noteOrigin(place_);
}

Call::Next OpenRootCall::run() {
  directory_ = openWhole(place_);
  return Next::Deliver;
}

Napi::Value OpenRootCall::result(Napi::Env env) { return toHandle(env, std::move(directory_)); }

}  // namespace unlinkat_addon
