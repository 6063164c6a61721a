#include "core/rm/crew.h"

#include <utility>

namespace unlinkat_addon {

void Crew::begin(std::unique_ptr<Descent> descent) {
  const Lock lock(mutex_);
  isFinished_ = false;
  ready_.push_back(&tasks_.emplace_back(Task{std::move(descent), nullptr, {}}));
}

Descent* Crew::first() const { return tasks_.empty() ? nullptr : tasks_.front().descent.get(); }

bool Crew::run(Limits limits, const Pulse& pulse) {
  limits_ = limits;
  isPaused_ = false;
  ++threadsAtWork_;
  work(&pulse);
  threadsAtWork_ -= helpers_.size() + 1;
  helpers_.clear();
  return isFinished_;
}

void Crew::nudge() {
  const Lock lock(mutex_);
  for (Task& task : tasks_) {
    if (task.wait != Task::Wait::ForCaller || task.descent->awaitsCaller()) continue;
    makeReady(task);
    wake_.notify_one();
  }
}

void Crew::letGo() {
  for (Task& task : tasks_) task.descent->letGo();
}

std::optional<Failure> Crew::end() {
  Lock lock(mutex_);
  std::list<Task> tasks = std::exchange(tasks_, {});
  ready_.clear();
  lock.unlock();
  for (; !tasks.empty(); tasks.pop_back()) {
    Task& task = tasks.back();
    for (Descent::Summary& summary : task.returned) task.descent->settle(std::move(summary));
    task.descent->giveUp();
    Descent::Summary summary = task.descent->takeSummary();
    if (task.lender == nullptr) return std::move(summary.failure);
    task.lender->returned.push_back(std::move(summary));
  }
  return std::nullopt;
}

void Crew::work(const Pulse* pulse) {
  Lock lock(mutex_);
  while (!isFinished_ && !isPaused_ && !report_.isStopped) {
    ready_.empty() ? idle(lock, pulse) : runNext(lock, pulse);
  }
  wake_.notify_all();
}

void Crew::idle(Lock& lock, const Pulse* pulse) {
  const bool hasLetters = pulse != nullptr && leaderIsCaller_ && report_.mailbox.isUrgent();
  ++idle_;
  noteHunger();
  const bool isLong = !hasLetters && wake_.wait_for(lock, kPulsePeriod) == std::cv_status::timeout;
  --idle_;
  if (pulse == nullptr) return;
  isPaused_ = isLong && !leaderIsCaller_ && busy_ == 0 && ready_.empty();
  lock.unlock();
  beat(*pulse);
  lock.lock();
}

void Crew::runNext(Lock& lock, const Pulse* pulse) {
  Task& task = *ready_.front();
  ready_.pop_front();
  noteHunger();
  for (Descent::Summary& summary : task.returned) task.descent->settle(std::move(summary));
  task.returned.clear();

  ++busy_;
  lock.unlock();
  const Descent::State state = drive(task, pulse);
  lock.lock();
  --busy_;

  if (state == Descent::State::Finished) {
    retire(task);
  } else if (state == Descent::State::AwaitingCaller && task.descent->awaitsCaller()) {
    task.wait = Task::Wait::ForCaller;
    if (leaderIsCaller_ && pulse == nullptr) wake_.notify_all();
  } else if (state == Descent::State::AwaitingLoans && task.returned.empty()) {
    task.wait = Task::Wait::ForLoans;
  } else {
    makeReady(task);
  }
}

Descent::State Crew::drive(Task& task, const Pulse* pulse) {
  Descent::State state = Descent::State::Working;
  while (state == Descent::State::Working && !report_.isStopped.load(std::memory_order_relaxed)) {
    if (isHungry_.load(std::memory_order_relaxed)) {
      offer(task);
    } else if (pulse != nullptr) {
      hire(*task.descent);
    }
    if (pulse != nullptr) beat(*pulse);
    if (!report_.isStopped.load(std::memory_order_relaxed)) state = task.descent->step();
  }
  return state;
}

void Crew::beat(const Pulse& pulse) {
  const Clock::time_point now = Clock::now();
  if (now < nextBeat_ && !(leaderIsCaller_ && report_.mailbox.isUrgent())) return;
  nextBeat_ = now + kPulsePeriod;
  pulse();
}

void Crew::hire(const Descent& descent) {
  if (threadsAtWork_ >= limits_.threads || Descent::alive() >= limits_.descents) return;
  // Each helper first takes its share, so that none is started for work that has run out.
  if (Descent::alive() <= helpers_.size() || !descent.canLend()) return;
  ++threadsAtWork_;
  // One that fails to start keeps its place, so that it is not tried again at every step.
  static_cast<void>(helpers_.emplace_back().start([this] { work(nullptr); }));
}

void Crew::offer(Task& task) {
  if (Descent::alive() >= limits_.descents) return;
  std::unique_ptr<Descent> share = task.descent->lend();
  if (!share) return;
  const Lock lock(mutex_);
  makeReady(tasks_.emplace_back(Task{std::move(share), &task, {}}));
  wake_.notify_one();
}

void Crew::retire(Task& task) {
  Task* lender = task.lender;
  if (lender == nullptr) {
    isFinished_ = true;
    return;
  }
  lender->returned.push_back(task.descent->takeSummary());
  tasks_.remove_if([&](const Task& other) { return &other == &task; });
  if (lender->wait == Task::Wait::ForLoans) makeReady(*lender);
}

void Crew::makeReady(Task& task) {
  task.wait = Task::Wait::None;
  ready_.push_back(&task);
  noteHunger();
}

void Crew::noteHunger() { isHungry_.store(idle_ > ready_.size(), std::memory_order_relaxed); }

}  // namespace unlinkat_addon
