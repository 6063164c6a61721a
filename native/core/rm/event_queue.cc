#include "core/rm/event_queue.h"

#include <utility>

namespace unlinkat_addon {

void EventQueue::post(Event event) {
  const std::lock_guard lock(mutex_);
  events_.push_back(std::move(event));
  if (++size_ >= kBatchSize) flush();
}

void EventQueue::ask(uint64_t dirId, uint64_t question, const std::vector<Item>& items,
                     bool withStatus) {
  const std::lock_guard lock(mutex_);
  for (const Item& item : items) {
    events_.push_back({Event::Kind::Asked, dirId, item.name, question, item.type,
                       withStatus ? item.seen : nullptr});
  }
  size_ = events_.size();
  if (size_ >= kBatchSize) flush();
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

void EventQueue::flush() {
  if (!isEmpty() && !isFlushRequested_.exchange(true) && onFlush) onFlush();
}

}  // namespace unlinkat_addon
