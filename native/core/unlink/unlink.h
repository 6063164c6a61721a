// unlink, unlinkat and funlinkat: one operation, of which the first two are special cases.
#pragma once

#include <optional>

#include "core/resolve/path_at.h"
#include "core/resolve/shared_parent.h"
#include "core/unlink/funlink.h"

namespace unlinkat_addon {

struct UnlinkRequest {
  PathAt target;
  // The file that the path must still name.
  std::optional<CallerFd> file;
  bool removeDirectory = false;
  bool hasUnknownFlags = false;
};

class Unlink {
 public:
  explicit Unlink(UnlinkRequest request) : request_(std::move(request)) {}

  // For a call that runs later: see descriptor.h.
  void noteDescriptors();

  // Likewise: see SharedParent::join.
  void shareParent(std::weak_ptr<SharedParent>& latest);

  // Waits for the directory's lock, if it takes one, for kDirectoryLockTimeout at most.
  UnlinkOutcome run();

  // Returns nothing, having changed nothing, if `mayWait` and the directory's lock is busy.
  std::optional<UnlinkOutcome> attempt(bool mayWait);

  // The directory whose lock the last attempt found busy. The next attempt acts in it.
  FdRef& awaitedDirectory() { return entry_.parent; }

 private:
  Error removeByName();
  std::optional<UnlinkOutcome> removeHeldFile(const CallerFd& file, bool mayWait);

  UnlinkRequest request_;
  Entry entry_;
  std::shared_ptr<SharedParent> group_;
};

}  // namespace unlinkat_addon
