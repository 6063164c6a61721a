// Removes some entries of one directory and all that is below them, depth first, a step at a time.
// It acts only on single names, in the directory that its Cursor has open. One thread runs it at a
// time; others can be lent a share of its work.
#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "core/rm/cursor.h"
#include "core/rm/keep_filter.h"
#include "core/rm/results.h"

namespace unlinkat_addon {

class TreeWalker {
 public:
  // What all descents of a call share.
  struct SharedContext : Cursor::Context {
    explicit SharedContext(const Cursor::Context& context)
        : Context(context), results(context.options) {}

    // What has changed since is newer than the call.
    host::Time began{};
    std::atomic<bool> isStopped{false};
    // Someone refills a directory as fast as it is emptied, so none is read again.
    std::atomic<bool> isOutpaced{false};
    // A lack of descriptors is no failure yet, and a step has been made since the last.
    bool pausesOnEmfile = true;
    std::atomic<bool> hasProgressed{false};
    VerdictCache verdictCache;
    Results results;
  };

  enum class State : uint8_t { Working, AwaitingSubtasks, AwaitingCaller, OutOfFds, Finished };

  TreeWalker(SharedContext& context, Item start);

  State step();

  [[nodiscard]] bool awaitsCaller() const {
    return results_.eventQueue().isFull() || filter_.isWaiting();
  }

  [[nodiscard]] bool canSplit() { return splittableFrame() != nullptr; }
  [[nodiscard]] bool canSplitOffDirectory() {
    return canSplit() && splittableFrame()->pending.front().isDirectory();
  }

  // Gives away half of the work that is nearest the start, if any is worth a thread.
  std::unique_ptr<TreeWalker> split();

  // Takes back a descent that was lent, and has finished or given up.
  void joinSubtask(TreeWalker& subtask);

  void closeFds() {
    leftLock_.reset();
    cursor_.closeFds();
  }

  // For a removal that ends early: gives the directories that it is in their modes back.
  void unwind();

 private:
  TreeWalker(const TreeWalker& owner, const Frame& frame);

  State advance();
  void list(Fd& directory);
  void ask(int dir);
  State removeNext(FdRef directory);
  State unlink(int dir, Item item);
  void notUnlinked(int dir, Item item, Error error);
  State enter(FdRef directory, Item item);
  void notEntered(int dir, Item item, Error error);
  void leave(const FdRef& directory);
  void removeLeft(int dir, Frame& frame);
  Error checkAsJudged(int dir, const Item& item);
  Error remove(int dir, const Item& item);
  template <typename Call>
  Error withAccess(Call call);

  bool isHandled(Error error, Item& item);
  void handleReplaced(Item item);
  void count(const Item& item, bool isByUs);
  void revisit(Item item, Error error, const char* syscall);
  void fail(const std::string& name, Error error, const char* syscall);
  [[nodiscard]] bool mustPauseForFds(Error error) const;
  Frame* splittableFrame();

  SharedContext& context_;
  const RemovalOptions& options_ = context_.options;
  Results& results_ = context_.results;
  Cursor cursor_;
  KeepFilter filter_{results_.eventQueue()};
  // The directory that the last step has left, and with skipLocked its lock.
  std::optional<Frame> left_;
  FdRef leftLock_;
  Clock::time_point lastStep_;
  Counts unflushed_;
};

}  // namespace unlinkat_addon
