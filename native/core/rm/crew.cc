#include "core/rm/crew.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace unlinkat_addon {

using State = Descent::State;

namespace {

size_t cores() {
  static const size_t count = std::max(1U, std::thread::hardware_concurrency());
  return count;
}

}  // namespace

void Crew::begin(std::unique_ptr<Descent> descent) {
  const Lock lock(mutex_);
  ready_.push_back(&tasks_.emplace_back(Task{std::move(descent), nullptr, {}}));
}

Descent* Crew::first() const { return tasks_.empty() ? nullptr : tasks_.front().descent.get(); }

State Crew::run(Limits limits, const Pulse& pulse) {
  limits_ = limits;
  if (limits.isFrugal) limits_.threads = 1;
  state_ = State::Working;
  wanted_ = std::min(cores(), limits_.threads);
  pacedAt_ = Clock::now();
  workedBefore_ = sys::processorTime();
  ++threadsAtWork_;
  work(&pulse);
  threadsAtWork_ -= helpers_.size() + 1;
  helpers_.clear();
  return state_;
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

void Crew::end() {
  Lock lock(mutex_);
  std::list<Task> tasks = std::exchange(tasks_, {});
  ready_.clear();
  lock.unlock();
  for (; !tasks.empty(); tasks.pop_back()) {
    Task& task = tasks.back();
    settle(task);
    task.descent->giveUp();
    if (task.lender == nullptr) continue;
    task.lender->returned.push_back(std::move(task.descent));
    --loansOut_;
  }
  ownLoans_ = 0;
}

bool Crew::isRunning() const {
  return state_.load(std::memory_order_relaxed) == State::Working &&
         !common_.isStopped.load(std::memory_order_relaxed);
}

void Crew::work(const Pulse* pulse) {
  Lock lock(mutex_);
  while (isRunning()) {
    ready_.empty() ? idle(lock, pulse) : runNext(lock, pulse);
  }
  wake_.notify_all();
}

void Crew::idle(Lock& lock, const Pulse* pulse) {
  const bool hasLetters =
      pulse != nullptr && leaderIsCaller_ && common_.ledger.mailbox().isUrgent();
  ++idle_;
  noteHunger();
  const bool isLong = !hasLetters && wake_.wait_for(lock, kPulsePeriod) == std::cv_status::timeout;
  --idle_;
  if (pulse == nullptr) return;
  if (isLong && !leaderIsCaller_ && busy_ == 0 && ready_.empty() && isRunning()) {
    state_ = State::AwaitingCaller;
  }
  lock.unlock();
  beat(*pulse);
  lock.lock();
}

void Crew::runNext(Lock& lock, const Pulse* pulse) {
  Task& task = *ready_.front();
  ready_.pop_front();
  noteHunger();
  settle(task);

  ++busy_;
  lock.unlock();
  const State state = drive(task, pulse);
  // Rather than sleep until the caller answers, this thread goes on with a share of the same work,
  // so that many questions make one trip. The caller may be slow, so some of the process's limit
  // is left to other removals.
  const bool hasRoom = limits_.threads > 1 && 4 * loansOut_ < 3 * limits_.loans;
  if (state == State::AwaitingCaller && hasRoom) offer(task);
  if (state == State::Finished || (limits_.isFrugal && ownLoans_ > 0)) task.descent->letGo();
  lock.lock();
  --busy_;

  if (state == State::Finished) {
    retire(task);
  } else if (state == State::AwaitingCaller && task.descent->awaitsCaller()) {
    task.wait = Task::Wait::ForCaller;
  } else if (state == State::AwaitingLoans && task.returned.empty()) {
    task.wait = Task::Wait::ForLoans;
  } else {
    if (state == State::Starved) state_ = state;
    makeReady(task);
  }
  if (ready_.size() > busy_) return;
  Mailbox& mailbox = common_.ledger.mailbox();
  mailbox.urge();
  if (leaderIsCaller_ && pulse == nullptr && mailbox.isUrgent()) wake_.notify_all();
}

State Crew::drive(Task& task, const Pulse* pulse) {
  State state = State::Working;
  while (state == State::Working && isRunning()) {
    if (isHungry_.load(std::memory_order_relaxed)) {
      offer(task);
    } else if (pulse != nullptr) {
      hire(*task.descent);
    }
    if (pulse != nullptr) beat(*pulse);
    if (isRunning()) state = task.descent->step();
  }
  return state;
}

void Crew::beat(const Pulse& pulse) {
  const Clock::time_point now = Clock::now();
  if (now < nextBeat_ && !(leaderIsCaller_ && common_.ledger.mailbox().isUrgent())) return;
  nextBeat_ = now + kPulsePeriod;
  pulse();
  if (now - pacedAt_ >= kPulsePeriod) pace(now);
}

// Threads beyond the cores only take turns at the kernel's locks, unless they wait for a disk. They
// do if each has work and yet the cores have time to spare.
void Crew::pace(Clock::time_point now) {
  const Clock::duration worked = sys::processorTime();
  const Clock::duration offered = cores() * (now - std::exchange(pacedAt_, now));
  const bool hasTimeToSpare = 3 * (worked - std::exchange(workedBefore_, worked)) < 2 * offered;
  if (hasTimeToSpare && !isHungry_ && threadsAtWork_ >= wanted_) {
    wanted_ = std::min(2 * wanted_, limits_.threads);
  }
}

void Crew::hire(Descent& descent) {
  if (threadsAtWork_ >= wanted_ || loansOut_ >= limits_.loans) return;
  // Each helper first takes its share, so that none is started for work that has run out.
  if (ownLoans_ < helpers_.size() || !descent.canLend()) return;
  // In a single directory more would wait only for each other.
  if (threadsAtWork_ >= 2 * cores() && !descent.canLendDirectory()) return;
  ++threadsAtWork_;
  // One that fails to start keeps its place, so that it is not tried again at every step.
  static_cast<void>(helpers_.emplace_back().start([this] { work(nullptr); }));
}

void Crew::offer(Task& task) {
  if (loansOut_ >= limits_.loans) return;
  std::unique_ptr<Descent> share = task.descent->lend();
  if (!share) return;
  ++loansOut_;
  ++ownLoans_;
  const Lock lock(mutex_);
  makeReady(tasks_.emplace_back(Task{std::move(share), &task, {}}));
  wake_.notify_one();
}

void Crew::retire(Task& task) {
  Task* lender = task.lender;
  if (lender == nullptr) {
    state_ = State::Finished;
    return;
  }
  lender->returned.push_back(std::move(task.descent));
  --loansOut_;
  --ownLoans_;
  tasks_.remove_if([&](const Task& other) { return &other == &task; });
  if (lender->wait == Task::Wait::ForLoans) makeReady(*lender);
}

void Crew::settle(Task& task) {
  for (const std::unique_ptr<Descent>& loan : task.returned) task.descent->settle(*loan);
  task.returned.clear();
}

void Crew::makeReady(Task& task) {
  task.wait = Task::Wait::None;
  ready_.push_back(&task);
  noteHunger();
}

void Crew::noteHunger() { isHungry_.store(idle_ > ready_.size(), std::memory_order_relaxed); }

}  // namespace unlinkat_addon
