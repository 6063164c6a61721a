#include "napi/lock_call.h"

#include <algorithm>
#include <thread>

#include "core/lock/flock.h"
#include "core/unlink/directory_lock.h"
#include "napi/values.h"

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

Napi::Value LockTable::add(Napi::Env env, std::unique_ptr<FileLock> fileLock) {
  const FileLock& added = *(byId_[++lastId_] = std::move(fileLock));
  return record(env, {{"id", Napi::Number::New(env, lastId_)},
                      {"fd", Napi::Number::New(env, added.fd())},
                      {"suffix", Napi::String::New(env, added.suffix())}});
}

const FileLock* LockTable::find(const Napi::Value& id) const {
  const auto found = byId_.find(readBits(id));
  return found == byId_.end() ? nullptr : found->second.get();
}

std::unique_ptr<FileLock> LockTable::take(const Napi::Value& id) {
  auto found = byId_.extract(readBits(id));
  return found ? std::move(found.mapped()) : nullptr;
}

Napi::Value PollingCall::runNow(Napi::Env env) {
  while (!attempt() && canRunJavaScript(env)) std::this_thread::sleep_for(nextPause());
  return result(env);
}

Call::Next PollingCall::run() {
  if (attempt()) return Next::Deliver;
  wakeTime = Clock::now() + nextPause();
  return Next::Sleep;
}

void PollingCall::cancel() {
  isCancelled_ = true;
  dispatcher_->queue().wake(this);
}

Clock::duration PollingCall::nextPause() {
  return pause_ = std::clamp(2 * pause_, kFirstPause, kLongestPause);
}

TakeCall::TakeCall(const Napi::Value& request, LockTable& locks, Dispatcher* dispatcher)
    : PollingCall(dispatcher),
      locks_(locks),
      isDirectory_(isTrue(field(request, "isDirectory"))),
      deadline_(deadlineAfter(field(request, "wait"))),
      fileLock_(std::make_unique<FileLock>(readPathAt(request, 0))) {}

bool TakeCall::attempt() {
  if (isCancelled()) {
    error_ = Error(ECANCELED);
  } else {
    error_ = isDirectory_ ? fileLock_->makeDirectory() : fileLock_->lockFile();
  }
  return !error_.is(kLocked) || Clock::now() >= deadline_;
}

Napi::Value TakeCall::result(Napi::Env env) {
  return error_ ? toValue(env, error_) : locks_.add(env, std::move(fileLock_));
}

ReleaseCall::ReleaseCall(const Napi::Value& id, LockTable& locks, Dispatcher* dispatcher)
    : PollingCall(dispatcher), fileLock_(locks.take(id)) {}

bool ReleaseCall::attempt() {
  if (!fileLock_) return true;
  if (!deadline_) deadline_ = Clock::now() + milliseconds(1000);
  const std::optional<Error> error =
      fileLock_->removeFile(!isCancelled() && Clock::now() < *deadline_);
  if (!error) return false;
  const Error closed = fileLock_->unlock();
  error_ = *error ? *error : closed;
  return true;
}

Napi::Value ReleaseCall::result(Napi::Env env) { return toValue(env, error_); }

}  // namespace unlinkat_addon
