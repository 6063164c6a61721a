#include "core/rm/crew.h"

#include <utility>

namespace unlinkat_addon {

std::optional<Failure> Crew::run(std::unique_ptr<Descent> descent, const Pulse& pulse) {
  ready_.push_back(&tasks_.emplace_back(Task{std::move(descent), nullptr, {}}));
  ++threadsAtWork_;
  work(&pulse);
  threadsAtWork_ -= helpers_.size() + 1;
  helpers_.clear();
  return std::move(failure_);
}

void Crew::work(const Pulse* pulse) {
  Lock lock(mutex_);
  while (!isOver_ && !report_.isStopped) {
    if (ready_.empty()) {
      ++idle_;
      noteHunger();
      wake_.wait_for(lock, kPulsePeriod);
      --idle_;
      if (pulse != nullptr) beat(*pulse);
      continue;
    }
    Task& task = *ready_.front();
    ready_.pop_front();
    noteHunger();
    for (Descent::Summary& summary : task.returned) task.descent->settle(std::move(summary));
    task.returned.clear();

    lock.unlock();
    const Descent::State state = drive(task, pulse);
    lock.lock();

    if (state == Descent::State::Finished) {
      retire(task);
    } else if (task.returned.empty()) {
      task.isParked = true;
    } else {
      makeReady(task);
    }
  }
  wake_.notify_all();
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
    state = task.descent->step();
  }
  return state;
}

void Crew::beat(const Pulse& pulse) {
  const Clock::time_point now = Clock::now();
  if (now < nextBeat_) return;
  nextBeat_ = now + kPulsePeriod;
  pulse();
}

void Crew::hire(const Descent& descent) {
  if (threadsAtWork_ >= mostThreads_ || Descent::alive() >= mostDescents_) return;
  // Each helper first takes its share, so that none is started for work that has run out.
  if (Descent::alive() <= helpers_.size() || !descent.canLend()) return;
  ++threadsAtWork_;
  // One that fails to start keeps its place, so that it is not tried again at every step.
  static_cast<void>(helpers_.emplace_back().start([this] { work(nullptr); }));
}

void Crew::offer(Task& task) {
  if (Descent::alive() >= mostDescents_) return;
  std::unique_ptr<Descent> share = task.descent->lend();
  if (!share) return;
  const Lock lock(mutex_);
  makeReady(tasks_.emplace_back(Task{std::move(share), &task, {}}));
  wake_.notify_one();
}

void Crew::retire(Task& task) {
  Descent::Summary summary = task.descent->takeSummary();
  Task* lender = task.lender;
  tasks_.remove_if([&](const Task& other) { return &other == &task; });
  if (lender == nullptr) {
    failure_ = std::move(summary.failure);
    isOver_ = true;
    return;
  }
  lender->returned.push_back(std::move(summary));
  if (std::exchange(lender->isParked, false)) makeReady(*lender);
}

void Crew::makeReady(Task& task) {
  ready_.push_back(&task);
  noteHunger();
}

void Crew::noteHunger() { isHungry_.store(idle_ > ready_.size(), std::memory_order_relaxed); }

}  // namespace unlinkat_addon
