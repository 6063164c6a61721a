// An async unlink, and its wait for a directory's lock, which holds up no other call.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "call.h"
#include "core/unlink.h"
#include "queue.h"

namespace unlinkat_addon {

class UnlinkCall;

// The first call to find a lock busy polls it. Later ones line up behind, sharing its patience and
// its descriptor, so a thousand cost no more than one.
struct LockLines {
  struct Line {
    DirectoryRef directory;
    std::vector<UnlinkCall*> followers;
  };

  std::mutex mutex;
  std::map<Identity, Line> byDirectory;
};

class UnlinkCall final : public Call {
 public:
  UnlinkCall(UnlinkRequest request, Queue& queue, LockLines& lines);

  Next run() override;
  Napi::Value result(Napi::Env env) override;

 private:
  Next lineUp();
  void dismissLine(const Identity& directory, bool outOfPatience);

  Unlink unlink_;
  UnlinkOutcome outcome_;
  Queue& queue_;
  LockLines& lines_;
  std::optional<Identity> headOfLine_;
  // Unset until the call has a reason to stop waiting.
  std::optional<Clock::time_point> deadline_;
};

}  // namespace unlinkat_addon
