// One opened parent for a few calls that were made together, and name it by the same path.
//
// No call can join once it is being opened. So each acts in a directory that was looked up after
// the call was made, just as if it had opened its own.
#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

class SharedParent {
 public:
  // On one thread. `latest` is the group of the call before. Null for a place that cannot share.
  static std::shared_ptr<SharedParent> join(std::weak_ptr<SharedParent>& latest,
                                            const PathAt& target);

  // As the free function. It never waits for another member.
  Result<Entry> locate(const PathAt& target);

 private:
  enum class State : uint8_t { Gathering, Claimed, Open };

  // Only compared. Each member keeps it alive.
  const Fd* root_ = nullptr;
  std::string prefix_;
  size_t members_ = 0;
  std::atomic<State> state_{State::Gathering};
  FdRef parent_;
};

}  // namespace unlinkat_addon
