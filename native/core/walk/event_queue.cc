#include "core/walk/event_queue.h"

#include <cstdint>
#include <mutex>
#include <utility>
#include <vector>

#include "core/walk/listing.h"
#include "core/walk/options.h"

namespace unlinkat_addon {

void EventQueue::post(Event event) {
  const std::lock_guard lock(mutex_);
  events_.push_back(std::move(event));
  if (++size_ >= kBatchSize) flush();
}

uint64_t EventQueue::ask(uint64_t dirId, const std::vector<Item>& items, bool withStats) {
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

void EventQueue::flush() {
  if (!isEmpty() && !isFlushRequested_.exchange(true) && onFlush) onFlush();
}

std::vector<Event> EventQueue::take() {
  const std::lock_guard lock(mutex_);
  size_ = 0;
  isFlushRequested_ = false;
  return std::exchange(events_, {});
}

void EventQueue::answer(uint64_t question, std::vector<Verdict> verdicts) {
  const std::lock_guard lock(mutex_);
  answers_[question] = std::move(verdicts);
}

bool EventQueue::hasAnswer(uint64_t question) {
  const std::lock_guard lock(mutex_);
  return answers_.count(question) > 0;
}

std::vector<Verdict> EventQueue::takeAnswer(uint64_t question) {
  const std::lock_guard lock(mutex_);
  return std::move(answers_.extract(question).mapped());
}

}  // namespace unlinkat_addon
