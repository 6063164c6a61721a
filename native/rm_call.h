// An async rm. A small one is done on the pool, and a large one moves to a thread of its own.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "call.h"
#include "core/rm/removal.h"
#include "core/thread.h"
#include "queue.h"

namespace unlinkat_addon {

class RmCall;

// Lets only so many trees be removed at once, which bounds their threads and descriptors.
struct TreeGate {
  std::mutex mutex;
  size_t inside = 0;
  std::deque<RmCall*> waiting;
  std::weak_ptr<Directory> workingDirectory;
};

class RmCall final : public Call {
 public:
  RmCall(RemovalRequest request, const Napi::Value& onProgress, Queue& queue, TreeGate& gate);

  Next run() override;
  void cancel() override;
  void onNotice(Napi::Env env) override;
  Napi::Value result(Napi::Env env) override;

 private:
  bool enterGate();
  void leaveGate();
  void finishRemoval();

  Removal removal_;
  Queue& queue_;
  TreeGate& gate_;
  Napi::FunctionReference onProgress_;
  const bool reportsProgress_;
  std::atomic<bool> noticeIsQueued_{false};
  bool isInsideGate_ = false;
  // Last, so that it is joined before anything that it uses is destroyed.
  Thread thread_;
};

}  // namespace unlinkat_addon
