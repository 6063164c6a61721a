// Between a removal and a caller who chooses what goes, or wants to be told: letters out, verdicts
// in. Any thread may use it.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "core/rm/item.h"

namespace unlinkat_addon {

// It names an entry by its folder's number and its own name, so no path is built for it.
struct Event {
  // lib/addon/letters.ts has the same numbers.
  enum class Kind : uint8_t {
    // `number` is the folder's own from now on. The starting point is in folder 0.
    Entered,
    Left,
    // `number` is that of the question, whose entries stand together.
    Asked,
    Removed,
    // `number` is the error, and `text` the system call, a space and the path.
    Failed,
  };

  Kind kind;
  uint64_t dirId;
  std::string text;
  uint64_t number = 0;
  // The entry's type, as in a listing.
  uint8_t type = DT_UNKNOWN;
  // The entry as it was judged. Null where the caller needs only the type.
  std::shared_ptr<const FileId> seen{};
};

class EventQueue {
 public:
  // Called, from any thread, when the letters should be taken without delay.
  std::function<void()> onFlush;

  uint64_t newNumber() { return ++lastNumber_; }

  void post(Event event);
  void ask(uint64_t dirId, uint64_t question, const std::vector<Item>& items, bool withStatus);

  // Each trip wakes the caller's thread, so letters wait for company unless someone needs an
  // answer.
  void flush();

  // The walk waits while this holds, so that nothing piles up behind a slow caller.
  [[nodiscard]] bool isFull() const { return size_ >= kFull; }
  [[nodiscard]] bool isEmpty() const { return size_ == 0; }
  [[nodiscard]] bool isFlushRequested() const { return isFlushRequested_; }

  std::vector<Event> take();

  void answer(uint64_t question, std::vector<Verdict> verdicts);
  [[nodiscard]] bool hasAnswer(uint64_t question);
  std::vector<Verdict> takeAnswer(uint64_t question);

 private:
  static constexpr size_t kBatchSize = 256;
  static constexpr size_t kFull = 1024;

  std::mutex mutex_;
  std::vector<Event> events_;
  std::map<uint64_t, std::vector<Verdict>> answers_;
  std::atomic<size_t> size_{0};
  std::atomic<uint64_t> lastNumber_{0};
  std::atomic<bool> isFlushRequested_{false};
};

}  // namespace unlinkat_addon
