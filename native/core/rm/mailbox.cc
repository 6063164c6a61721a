#include "core/rm/mailbox.h"

#include <iterator>
#include <utility>

namespace unlinkat_addon {

void Mailbox::post(Letter letter) {
  const std::lock_guard lock(mutex_);
  letters_.push_back(std::move(letter));
  if (++size_ >= kWorthATrip) urge();
}

void Mailbox::ask(std::vector<Letter> question) {
  const std::lock_guard lock(mutex_);
  std::move(question.begin(), question.end(), std::back_inserter(letters_));
  size_ = letters_.size();
  urge();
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
  if (!isUrgent_.exchange(true) && onUrgent) onUrgent();
}

}  // namespace unlinkat_addon
