#include "rm_call.h"

#include <algorithm>
#include <array>

#include "core/rm/budget.h"
#include "values.h"

namespace unlinkat_addon {
namespace {

constexpr milliseconds kProgressPeriod{100};

}  // namespace

RmCall::RmCall(RemovalRequest request, const Napi::Value& onProgress, Queue& queue, TreeGate& gate)
    : removal_(std::move(request)),
      queue_(queue),
      gate_(gate),
      reportsProgress_(onProgress.IsFunction()) {
  if (reportsProgress_) onProgress_ = Napi::Persistent(onProgress.As<Napi::Function>());
}

Call::Next RmCall::run() {
  if (!isInsideGate_) {
    if (removal_.begin()) return Next::Deliver;
    if (!enterGate()) return Next::Nothing;
  }
  if (removal_.advance()) {
    leaveGate();
    return Next::Deliver;
  }
  const Error noThread = thread_.start([this] {
    finishRemoval();
    queue_.finish(this);
  });
  if (!noThread) return Next::Nothing;
  finishRemoval();
  return Next::Deliver;
}

void RmCall::cancel() {
  removal_.report().isStopped = true;
  const std::lock_guard lock(gate_.mutex);
  const auto place = std::find(gate_.waiting.begin(), gate_.waiting.end(), this);
  if (place == gate_.waiting.end()) return;
  gate_.waiting.erase(place);
  queue_.finish(this);
}

void RmCall::onNotice(Napi::Env env) {
  noticeIsQueued_ = false;
  const std::array<napi_value, 2> totals{
      Napi::Number::New(env, static_cast<double>(removal_.report().files)),
      Napi::Number::New(env, static_cast<double>(removal_.report().directories))};
  napi_call_function(env, env.Undefined(), onProgress_.Value(), totals.size(), totals.data(),
                     nullptr);
}

Napi::Value RmCall::result(Napi::Env env) { return toValue(env, removal_, reportsProgress_); }

bool RmCall::enterGate() {
  const std::lock_guard lock(gate_.mutex);
  // A call that was cancelled on its way here goes through, to end at once.
  if (gate_.inside < Budget::current().trees || removal_.report().isStopped) {
    ++gate_.inside;
    return true;
  }
  removal_.standBy(gate_.workingDirectory);
  gate_.waiting.push_back(this);
  return false;
}

void RmCall::leaveGate() {
  const std::lock_guard lock(gate_.mutex);
  if (gate_.waiting.empty() || gate_.inside > Budget::current().trees) {
    --gate_.inside;
    return;
  }
  RmCall* next = gate_.waiting.front();
  gate_.waiting.pop_front();
  next->isInsideGate_ = true;
  queue_.resume(next);
}

void RmCall::finishRemoval() {
  Clock::time_point nextNotice = Clock::now() + kProgressPeriod;
  removal_.finish([&] {
    if (!reportsProgress_ || Clock::now() < nextNotice) return;
    nextNotice = Clock::now() + kProgressPeriod;
    if (!noticeIsQueued_.exchange(true)) queue_.notify(this);
  });
  leaveGate();
}

}  // namespace unlinkat_addon
