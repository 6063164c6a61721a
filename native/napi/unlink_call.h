// An unlink. An async one can wait for a directory's lock, which holds up no other call.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "async/call.h"
#include "async/queue.h"
#include "core/unlink/unlink.h"

namespace unlinkat_addon {

Unlink readUnlinkRequest(const Napi::Value& request);

// The commonest request of a Root, without the cost of reading named fields.
Unlink unlinkBeneath(const Napi::Value& root, const Napi::Value& path,
                     const Napi::Value& emulation);

Napi::Value unlinkNow(const Napi::Value& request);

class UnlinkCall;

// The first call to find a lock busy polls it. Later ones line up behind, sharing its patience and
// its descriptor, and take its place one at a time.
struct DirectoryLockQueues {
  struct Line {
    FdRef directory;
    std::deque<UnlinkCall*> followers;
  };

  // Null if there is no such line.
  FdRef directoryOf(const DevIno& devIno);

  std::mutex mutex;
  std::map<DevIno, Line> byDirectory;
};

class UnlinkCall final : public Call {
 public:
  UnlinkCall(Unlink request, Queue& queue, DirectoryLockQueues& lines,
             std::weak_ptr<SharedParent>& latestParent);

  Next run() override;
  Napi::Value result(Napi::Env env) override;

 private:
  Next joinQueue();
  void leaveQueue(const DevIno& directory, bool hasTimedOut);

  Unlink unlink_;
  UnlinkOutcome outcome_;
  Queue& queue_;
  DirectoryLockQueues& lines_;
  std::optional<DevIno> headOf_;
  // Unset until the call has a reason to stop waiting.
  std::optional<Clock::time_point> deadline_;
};

}  // namespace unlinkat_addon
