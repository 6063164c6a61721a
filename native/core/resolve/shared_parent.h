// Lets queued calls of a Root whose paths have the same prefix share one lookup of the parent. This
// makes a burst of confined unlinks three times as fast; without it they are slower than node:fs.
//
// No call can join a SharedParent once its lookup has begun. So each call acts in a directory that
// was looked up after the call was made, just as if it had opened its own.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/resolve/path_at.h"

namespace unlinkat_addon {

class SharedParent {
 public:
  // Joins `latest`, which is that of the previous call, or makes a new one. Returns null
  // for a path that cannot share. Only the JavaScript thread calls this.
  static std::shared_ptr<SharedParent> join(std::weak_ptr<SharedParent>& latest, const PathAt& at);

  // Like ::locate. A call that comes during the first call's lookup makes its own.
  Result<ParentAndName> locate(const PathAt& target);

 private:
  enum class State : uint8_t { Joinable, Opening, Open };
  // Bounds the time between the lookup and the last removal.
  static constexpr size_t kMaxCalls = 64;

  const Fd* root_ = nullptr;  // It is only compared. The calls keep it alive.
  std::string prefix_;
  size_t calls_ = 0;
  std::atomic<State> state_{State::Joinable};
  FdRef parent_;
};

}  // namespace unlinkat_addon
