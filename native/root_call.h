// The native side of a Root. Each call takes its own reference to the directory, so the descriptor
// is closed by whoever is last: close(), a call in flight, the garbage collector or the worker's
// end.
#pragma once

#include <napi.h>

#include "call.h"
#include "core/place.h"

namespace unlinkat_addon {

// The handle, or the status of the failure.
Napi::Value toRootHandle(Napi::Env env, Result<DirectoryRef> directory);

// A closed handle gives a bad descriptor.
DirectoryRef directoryOf(const Napi::Value& handle);

void closeRootHandle(const Napi::Value& handle);

class OpenRootCall final : public Call {
 public:
  explicit OpenRootCall(Place place) : place_(std::move(place)) { noteOrigin(place_); }

  Next run() override;
  Napi::Value result(Napi::Env env) override { return toRootHandle(env, std::move(directory_)); }

 private:
  Place place_;
  Result<DirectoryRef> directory_{Error(ECANCELED)};
};

}  // namespace unlinkat_addon
