// Asks the caller what may go, and holds each verdict to the file that it was about.
#pragma once

#include <mutex>
#include <unordered_map>
#include <vector>

#include "core/rm/event_queue.h"
#include "core/rm/frame.h"

namespace unlinkat_addon {

// The verdicts on directories that an attempt has entered and not finished. Its removals have made
// them look fresh, so the next attempt must not ask again. Any thread may use it.
class VerdictCache {
 public:
  static uint64_t keyOf(const DirNode& parent, const Item& item);

  void remember(uint64_t key, const Item& item);
  void forget(uint64_t key);

  // Gives the item its former verdict, if that was about the same directory at the same path.
  bool apply(uint64_t key, int dir, Item& item);

 private:
  std::mutex mutex_;
  std::unordered_map<uint64_t, Item> items_;
};

class KeepFilter {
 public:
  explicit KeepFilter(EventQueue& eventQueue) : eventQueue_(eventQueue) {}

  // Notes what the name means now, as what a verdict will be about. kReplaced if the item was
  // bound to another file already.
  static Error note(int dir, Item& item);

  // kReplaced if the name now means another file than was noted, or one that has been written to.
  static Error check(int dir, const Item& item, host::FsType fsType);

  void ask(const DirNode& node, std::vector<Item> items, bool withStatus);

  // Adds the item to the level's work if it is to be removed or entered, or else counts it as kept.
  static void apply(Verdict verdict, Item item, Frame& frame);

  [[nodiscard]] bool isAsking() const { return !asked_.empty(); }
  [[nodiscard]] bool isWaiting() const { return isAsking() && !eventQueue_.hasAnswer(question_); }

  // Applies the caller's answer.
  void takeVerdicts(Frame& frame);

 private:
  EventQueue& eventQueue_;
  std::vector<Item> asked_;
  uint64_t question_ = 0;
};

}  // namespace unlinkat_addon
