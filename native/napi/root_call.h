// The native side of a Root. Each call takes its own reference to the directory, so the descriptor
// is closed by whoever is last: close(), a call in flight, the garbage collector or the worker's
// end.
#pragma once

#include <napi.h>

#include "async/call.h"
#include "core/resolve/path_at.h"

namespace unlinkat_addon {

// The handle, or the status of the failure.
Napi::Value openRootNow(const Napi::Value& request);

// A closed handle gives a bad descriptor.
void closeRootHandle(const Napi::Value& handle);

class OpenRootCall final : public Call {
 public:
  explicit OpenRootCall(const Napi::Value& request);

  Next run() override;
  Napi::Value result(Napi::Env env) override;

 private:
  PathAt target_;
  Result<FdRef> directory_{Error(ECANCELED)};
};

}  // namespace unlinkat_addon
