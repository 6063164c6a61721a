// Carries a removal's events to JavaScript, for `keep`, `onRemove` and `onFailure`, and carries the
// verdicts of `keep` back. It is thread-safe.
#pragma once

#include <dirent.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/base/file_id.h"
#include "core/walk/listing.h"
#include "core/walk/options.h"

namespace unlinkat_addon {

// An event names an entry by `dirId` and its own name, so that no path need be built here.
struct Event {
  // lib/addon/events.ts has the same numbers.
  enum class Kind : uint8_t {
    Entered,  // `number` is the new directory's id. The starting point lies in directory 0.
    Left,     // The id is no longer needed.
    Asked,    // `number` identifies the question. The events of one question are consecutive.
    Removed,
    Failed,  // `number` is the errno, and `text` is the system call, a space and the path.
  };

  Kind kind;
  uint64_t dirId;
  std::string text;
  uint64_t number = 0;
  uint8_t type = DT_UNKNOWN;
  std::shared_ptr<const FileId> seen{};  // Null if JavaScript needs only the type.
};

class EventQueue {
 public:
  // Called from any thread when JavaScript should take the events without delay.
  std::function<void()> onFlush;

  uint64_t newNumber() { return ++lastNumber_; }

  void post(Event event);

  // Asks `keep` about the items, and returns the question's number.
  uint64_t ask(uint64_t dirId, const std::vector<Item>& items, bool withStats);

  // To wake the JavaScript thread is costly, so events go in batches. The scheduler flushes a
  // smaller batch when its threads are about to run out of work.
  void flush();

  // Backpressure: walkers pause while this is true, so that a slow callback costs no memory.
  [[nodiscard]] bool isFull() const { return size_ >= 4 * kBatchSize; }
  [[nodiscard]] bool isEmpty() const { return size_ == 0; }
  [[nodiscard]] bool isFlushRequested() const { return isFlushRequested_ && !isEmpty(); }

  std::vector<Event> take();

  void answer(uint64_t question, std::vector<Verdict> verdicts);

  [[nodiscard]] bool hasAnswer(uint64_t question);

  std::vector<Verdict> takeAnswer(uint64_t question);

 private:
  static constexpr size_t kBatchSize = 256;

  std::mutex mutex_;
  std::vector<Event> events_;
  std::map<uint64_t, std::vector<Verdict>> answers_;
  std::atomic<size_t> size_{0};
  std::atomic<uint64_t> lastNumber_{0};
  std::atomic<bool> isFlushRequested_{false};
};

}  // namespace unlinkat_addon
