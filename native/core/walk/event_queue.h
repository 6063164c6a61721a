// Carries a removal's events to JavaScript, for `keep`, `onRemove` and `onFailure`, and carries the
// verdicts of `keep` back. It is thread-safe.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "core/walk/listing.h"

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

  void post(Event event) {
    const std::lock_guard lock(mutex_);
    events_.push_back(std::move(event));
    if (++size_ >= kBatchSize) flush();
  }

  // Asks `keep` about the items, and returns the question's number.
  uint64_t ask(uint64_t dirId, const std::vector<Item>& items, bool withStats) {
    const uint64_t question = newNumber();
    const std::lock_guard lock(mutex_);
    for (const Item& item : items) {
      const auto& seen = withStats ? item.seen : nullptr;
      events_.push_back({Event::Kind::Asked, dirId, item.name, question, item.type, seen});
    }
    size_ = events_.size();
    if (size_ >= kBatchSize) flush();
    return question;
  }

  // To wake the JavaScript thread is costly, so events go in batches. The scheduler flushes a
  // smaller batch when its threads are about to run out of work.
  void flush() {
    if (!isEmpty() && !isFlushRequested_.exchange(true) && onFlush) onFlush();
  }

  // Backpressure: walkers pause while this is true, so that a slow callback costs no memory.
  [[nodiscard]] bool isFull() const { return size_ >= 4 * kBatchSize; }
  [[nodiscard]] bool isEmpty() const { return size_ == 0; }
  [[nodiscard]] bool isFlushRequested() const { return isFlushRequested_ && !isEmpty(); }

  std::vector<Event> take() {
    const std::lock_guard lock(mutex_);
    size_ = 0;
    isFlushRequested_ = false;
    return std::exchange(events_, {});
  }

  void answer(uint64_t question, std::vector<Verdict> verdicts) {
    const std::lock_guard lock(mutex_);
    answers_[question] = std::move(verdicts);
  }

  [[nodiscard]] bool hasAnswer(uint64_t question) {
    const std::lock_guard lock(mutex_);
    return answers_.count(question) > 0;
  }

  std::vector<Verdict> takeAnswer(uint64_t question) {
    const std::lock_guard lock(mutex_);
    return std::move(answers_.extract(question).mapped());
  }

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
