#include "root.h"

#include "values.h"

namespace unlinkat_addon {
namespace {

DirectoryRef& slotOf(const Napi::Value& handle) {
  return *handle.As<Napi::External<DirectoryRef>>().Data();
}

}  // namespace

Napi::Value toRootHandle(Napi::Env env, Result<DirectoryRef> directory) {
  if (!directory) return toValue(env, directory.error());
  return toExternal(env, std::move(*directory));
}

DirectoryRef directoryOf(const Napi::Value& handle) { return slotOf(handle); }

void closeRootHandle(const Napi::Value& handle) {
  if (handle.IsExternal()) slotOf(handle) = Directory::borrow(Descriptor::kBad);
}

Call::Next OpenRootCall::run() {
  directory_ = openWhole(place_);
  return Next::Deliver;
}

}  // namespace unlinkat_addon
