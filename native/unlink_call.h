// An unlink. An async one can wait for a directory's lock, which holds up no other call.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "async/call.h"
#include "async/queue.h"
#include "core/unlink/unlink.h"

namespace unlinkat_addon {

UnlinkRequest readUnlinkRequest(const Napi::Value& request);

// The commonest request of a Root, without the cost of reading named fields.
UnlinkRequest unlinkBeneath(const Napi::Value& root, const Napi::Value& path,
                            const Napi::Value& emulation);

Napi::Value unlinkNow(const Napi::Value& request);

class UnlinkCall;

// The first call to find a lock busy polls it. Later ones line up behind, sharing its patience and
// its descriptor, and take its place one at a time.
struct LockLines {
  struct Line {
    DirectoryRef directory;
    std::deque<UnlinkCall*> followers;
  };

  // Null if there is no such line.
  DirectoryRef directoryOf(const Identity& identity);

  std::mutex mutex;
  std::map<Identity, Line> byDirectory;
};

class UnlinkCall final : public Call {
 public:
  UnlinkCall(UnlinkRequest request, Queue& queue, LockLines& lines,
             std::weak_ptr<SharedParent>& latestParent);

  Next run() override;
  Napi::Value result(Napi::Env env) override;

 private:
  Next lineUp();
  void leaveLine(const Identity& directory, bool outOfPatience);

  Unlink unlink_;
  UnlinkOutcome outcome_;
  Queue& queue_;
  LockLines& lines_;
  std::optional<Identity> headOfLine_;
  // Unset until the call has a reason to stop waiting.
  std::optional<Clock::time_point> deadline_;
};

}  // namespace unlinkat_addon
