#include "hold_call.h"

#include <algorithm>
#include <thread>

#include "core/lock/named.h"
#include "core/unlink/directory_lock.h"
#include "values.h"

namespace unlinkat_addon {
namespace {

constexpr microseconds kFirstPause{100};
constexpr microseconds kLongestPause{10'000};
// A century stands for no limit, and does not overflow the clock.
constexpr double kLongestWaitMs = 3e12;

Clock::time_point deadlineAfter(const Napi::Value& wait) {
  double ms = 0;
  napi_get_value_double(wait.Env(), wait, &ms);
  return Clock::now() + microseconds(static_cast<int64_t>(std::min(ms, kLongestWaitMs) * 1000));
}

}  // namespace

Napi::Value Holds::add(Napi::Env env, std::unique_ptr<Hold> hold) {
  const Hold& added = *(byTicket_[++lastTicket_] = std::move(hold));
  return record(env, {{"ticket", Napi::Number::New(env, lastTicket_)},
                      {"fd", Napi::Number::New(env, added.fd())},
                      {"suffix", Napi::String::New(env, added.suffix())}});
}

const Hold* Holds::find(const Napi::Value& ticket) const {
  const auto found = byTicket_.find(readBits(ticket));
  return found == byTicket_.end() ? nullptr : found->second.get();
}

std::unique_ptr<Hold> Holds::take(const Napi::Value& ticket) {
  auto found = byTicket_.extract(readBits(ticket));
  return found ? std::move(found.mapped()) : nullptr;
}

Napi::Value PollingCall::runNow(Napi::Env env) {
  while (!attempt() && canRunJavaScript(env)) std::this_thread::sleep_for(nextPause());
  return result(env);
}

Call::Next PollingCall::run() {
  if (alarm_) dispatcher_->alarm().clear(this, *alarm_);
  if (attempt()) return Next::Deliver;
  alarm_ = Clock::now() + nextPause();
  return dispatcher_->alarm().set(this, *alarm_) ? Next::RunAgainShortly : Next::Sleep;
}

void PollingCall::cancel() {
  isCancelled_ = true;
  dispatcher_->queue().wake(this);
}

Clock::duration PollingCall::nextPause() {
  return pause_ = std::clamp(2 * pause_, kFirstPause, kLongestPause);
}

TakeCall::TakeCall(const Napi::Value& request, Holds& holds, Dispatcher* dispatcher)
    : PollingCall(dispatcher),
      holds_(holds),
      isDirectory_(isTrue(field(request, "isDirectory"))),
      deadline_(deadlineAfter(field(request, "wait"))),
      hold_(std::make_unique<Hold>(readPlace(request, 0))) {}

bool TakeCall::attempt() {
  if (isCancelled()) {
    error_ = Error(ECANCELED);
  } else {
    error_ = isDirectory_ ? hold_->makeDirectory() : hold_->lockFile();
  }
  return !error_.is(kLocked) || Clock::now() >= deadline_;
}

Napi::Value TakeCall::result(Napi::Env env) {
  return error_ ? toValue(env, error_) : holds_.add(env, std::move(hold_));
}

ReleaseCall::ReleaseCall(const Napi::Value& ticket, Holds& holds, Dispatcher* dispatcher)
    : PollingCall(dispatcher), hold_(holds.take(ticket)) {}

bool ReleaseCall::attempt() {
  if (!hold_) return true;
  if (!deadline_) deadline_ = Clock::now() + kLockPatience;
  const std::optional<Error> error = hold_->removeFile(!isCancelled() && Clock::now() < *deadline_);
  if (!error) return false;
  const Error closed = hold_->letGo();
  error_ = *error ? *error : closed;
  return true;
}

Napi::Value ReleaseCall::result(Napi::Env env) { return toValue(env, error_); }

}  // namespace unlinkat_addon
