// One call of rm: its refusals, its retries, and the choice of how much effort it deserves.
#pragma once

#include <memory>
#include <optional>

#include "core/resolve/parent_dir.h"
#include "core/rm/scheduler.h"

namespace unlinkat_addon {

struct RemovalRequest : RemovalOptions {
  struct Own {
    FileId parent;
    FileId itself;
  };

  PathAt target;
  // The temporary directory that the path is to name.
  std::unique_ptr<const Own> own{};
};

// Each stage returns what the removal needs next.
class Removal {
 public:
  enum class Need : uint8_t {
    // It is over.
    Nothing,
    // There is a tree, for workBriefly().
    Permit,
    // The tree is large, for work().
    Thread,
    // prepare() again, once the caller has taken letters or answered.
    Caller,
    // prepare() again, at wakeTime().
    Time,
  };

  // `isDeferred`: the work is done after the call has returned.
  Removal(RemovalRequest request, bool isDeferred);
  Removal(const Removal&) = delete;
  Removal& operator=(const Removal&) = delete;
  ~Removal() { endWalk(); }

  // All the stages, on this thread.
  void run(const IntervalCallback& onInterval);

  // Settles anything but a tree. It may be called at any time between the other stages.
  Need prepare();

  // Settles a small tree, on this thread and in a short time.
  Need workBriefly();

  // Goes on with as many threads and as much time as that takes.
  Need work(const IntervalCallback& onInterval);

  // Closes its descriptors, for a long wait. prepare() finds the way back.
  void closeFds();

  // For the caller's thread, at any time.
  std::vector<Event> takeEvents();
  void answer(uint64_t question, std::vector<Verdict> verdicts);
  void stop() { context_.isStopped = true; }

  [[nodiscard]] bool isStopped() const { return context_.isStopped; }
  [[nodiscard]] Clock::time_point wakeTime() const { return wakeTime_; }

  // It has run out of descriptors, and now takes the fewest that will do: three.
  [[nodiscard]] bool isLowOnFds() const { return shortages_ > 0; }

  // EISDIR from "rm" is a directory without `recursive`. After a stop its failure means nothing.
  Results& results() { return context_.results; }

 private:
  bool tryPlainUnlink();
  [[nodiscard]] Error refusal(Error lookup) const;
  Need withoutParent(Error error);
  bool removeEntry(const Entry& entry);
  Error bindTo(const Entry& entry, const FileInfo& info);
  void beginWalk(const FileInfo& start);
  void failLookup(Error error);
  Need after(TreeWalker::State state);
  Need waitForFds();
  void endWalk();
  Need conclude();

  RemovalRequest request_;
  const bool isDeferred_;
  ParentDir parent_{request_.target};
  // What the call first found at its path. No later attempt acts on anything else.
  std::shared_ptr<const FileId> start_;
  TreeWalker::SharedContext context_{{request_, parent_.entry().parent, request_.target.emulation}};
  Scheduler scheduler_{context_, !isDeferred_};
  Clock::time_point wakeTime_;
  // Of this attempt: the steps without a thread of its own, and the waits in a row for descriptors.
  int steps_ = 0;
  int shortages_ = 0;
};

}  // namespace unlinkat_addon
