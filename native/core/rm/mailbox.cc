#include "core/rm/mailbox.h"

#include <utility>

namespace unlinkat_addon {

void Mailbox::post(Letter letter) {
  const std::lock_guard lock(mutex_);
  letters_.push_back(std::move(letter));
  if (++size_ >= kWorthATrip) urge();
}

void Mailbox::ask(uint64_t folder, uint64_t question, const std::vector<Item>& items,
                  bool withStatus) {
  const std::lock_guard lock(mutex_);
  for (const Item& item : items) {
    letters_.push_back({Letter::Kind::Asked, folder, item.name, question, item.type,
                        withStatus ? item.seen : nullptr});
  }
  size_ = letters_.size();
  if (size_ >= kWorthATrip) urge();
}

std::vector<Letter> Mailbox::take() {
  const std::lock_guard lock(mutex_);
  size_ = 0;
  isUrgent_ = false;
  return std::exchange(letters_, {});
}

void Mailbox::answer(uint64_t question, std::vector<Verdict> verdicts) {
  const std::lock_guard lock(mutex_);
  answers_[question] = std::move(verdicts);
}

bool Mailbox::hasAnswer(uint64_t question) {
  const std::lock_guard lock(mutex_);
  return answers_.count(question) > 0;
}

std::vector<Verdict> Mailbox::takeAnswer(uint64_t question) {
  const std::lock_guard lock(mutex_);
  return std::move(answers_.extract(question).mapped());
}

void Mailbox::urge() {
  if (!isEmpty() && !isUrgent_.exchange(true) && onUrgent) onUrgent();
}

}  // namespace unlinkat_addon
