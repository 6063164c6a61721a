#include "rm_call.h"

#include <array>
#include <utility>

#include "core/rm/budget.h"
#include "letters.h"
#include "values.h"

namespace unlinkat_addon {
namespace {

constexpr milliseconds kProgressPeriod{100};

using Need = Removal::Need;

RemovalRequest readRequest(const Napi::Value& request) {
  const Napi::Value options = field(request, "options");
  RemovalOptions read;
  read.recursive = isTrue(field(options, "recursive"));
  read.force = isTrue(field(options, "force"));
  read.maxRetries = readBits(field(options, "maxRetries"));
  // Those that cannot matter are not read: all of them together take as long as an unlink.
  if (read.maxRetries > 0) read.retryDelay = milliseconds(readInt(field(options, "retryDelay")));
  if (read.recursive) read.concurrency = readBits(field(options, "concurrency"));
  if (isTrue(field(options, "chooses"))) {
    read.empties = isTrue(field(options, "empties"));
    read.emptiesOrigin = isTrue(field(options, "emptiesOrigin"));
    read.dryRun = isTrue(field(options, "dryRun"));
    read.makeWritable = isTrue(field(options, "makeWritable"));
    read.asksVerdicts = isFunction(field(options, "keep"));
    read.tellsRemovals = isFunction(field(options, "onRemove"));
    read.tellsFailures = isFunction(field(options, "onFailure"));
  }
  return {read, readPlace(request, readBits(field(request, "flags")))};
}

Napi::FunctionReference listener(const Napi::Value& request, const char* name) {
  const Napi::Value value = field(request, name);
  return isFunction(value) ? Napi::Persistent(value.As<Napi::Function>())
                           : Napi::FunctionReference();
}

Napi::Value describe(Napi::Env env, const std::optional<Failure>& failure) {
  if (!failure) return env.Undefined();
  return record(env, {{"error", toValue(env, failure->error)},
                      {"syscall", Napi::String::New(env, failure->syscall)},
                      {"path", failure->path.empty() ? env.Undefined()
                                                     : Napi::String::New(env, failure->path)}});
}

Napi::Value describe(Napi::Env env, Removal& removal, bool withTotals) {
  const Report& report = removal.report();
  // A call that was stopped must never pass for a success.
  const std::optional<Failure> failure =
      report.isStopped ? Failure{Error(ECANCELED), "rm", {}} : removal.failure();
  if (!failure && !withTotals) return toValue(env, Error());
  return record(env,
                {{"files", Napi::Number::New(env, static_cast<double>(report.files))},
                 {"directories", Napi::Number::New(env, static_cast<double>(report.directories))},
                 {"failure", describe(env, failure)}});
}

}  // namespace

Napi::Value rmNow(const Napi::Value& request, std::vector<Removal*>& running) {
  const Napi::Env env = request.Env();
  Removal removal(readRequest(request), false);
  Report& report = removal.report();
  const Pulse pulse = [&] {
    if (!canRunJavaScript(env)) report.isStopped = true;
    if (report.mailbox.isEmpty()) return;
    const Napi::HandleScope scope(env);
    const Napi::Value answers = deliverLetters(removal, field(request, "onLetters"));
    if (!takeAnswers(removal, answers)) report.isStopped = true;
  };
  running.push_back(&removal);
  removal.run(pulse);
  if (!report.mailbox.isEmpty()) pulse();
  running.pop_back();
  return describe(env, removal, false);
}

RmCall::RmCall(const Napi::Value& request, Dispatcher& dispatcher)
    : removal_(readRequest(request), true),
      dispatcher_(dispatcher),
      onProgress_(listener(request, "onProgress")),
      onLetters_(listener(request, "onLetters")),
      reportsProgress_(!onProgress_.IsEmpty()),
      nextProgress_(Clock::now() + kProgressPeriod) {
  removal_.report().mailbox.onUrgent = [this] { notify(); };
  dispatcher_.queue().noteCaller();
}

// The call may have been woken for any reason, so each run finds out anew what it can do.
Call::Next RmCall::run() {
  if (alarm_) dispatcher_.alarm().clear(this, *alarm_);
  alarm_.reset();
  if (!removal_.report().isStopped) {
    if (awaitsCaller_ && !hasNews_) return await(Need::Caller);
    // One that has begun needs its turn before it opens anything again.
    if (!callerIsPresent() || ((isAtGate_ || awaitsCaller_) && !hasTurn())) return Next::Sleep;
  }
  caller_ = Caller::Unasked;
  hasNews_ = false;

  Need need = removal_.prepare();
  if (need == Need::Turn && !hasTurn()) {
    removal_.letGo();
    return Next::Sleep;
  }
  if (need == Need::Turn) need = removal_.workBriefly();
  return need == Need::Thread ? moveToThread() : await(need);
}

void RmCall::cancel() {
  removal_.report().isStopped = true;
  dispatcher_.queue().wake(this);
}

void RmCall::onReply(const Napi::Value& reply) {
  takeAnswers(removal_, reply);
  hasNews_ = true;
  dispatcher_.queue().wake(this);
}

void RmCall::onNotice(Napi::Env env) {
  noticeIsQueued_ = false;
  if (Caller asked = Caller::Asked; caller_.compare_exchange_strong(asked, Caller::Present)) {
    dispatcher_.queue().wake(this);
  }
  if (Mailbox& mailbox = removal_.report().mailbox; !mailbox.isEmpty() && !onLetters_.IsEmpty()) {
    const Napi::Value answers = deliverLetters(removal_, onLetters_.Value());
    answers.IsTypedArray() ? onReply(answers) : cancel();
  }
  if (!progressIsDue_.exchange(false)) return;
  const std::array<napi_value, 2> totals{
      Napi::Number::New(env, static_cast<double>(removal_.report().files)),
      Napi::Number::New(env, static_cast<double>(removal_.report().directories))};
  napi_call_function(env, env.Undefined(), onProgress_.Value(), totals.size(), totals.data(),
                     nullptr);
}

Napi::Value RmCall::result(Napi::Env env) { return describe(env, removal_, reportsProgress_); }

// Like fs.rm, a removal does not begin once its worker has ended.
bool RmCall::callerIsPresent() {
  if (caller_ == Caller::Present || dispatcher_.queue().hasSeenCallerLately()) return true;
  caller_ = Caller::Asked;
  notify();
  return false;
}

bool RmCall::hasTurn() {
  if (!std::exchange(isAtGate_, true)) dispatcher_.gate().join(this, Budget::current().trees);
  return dispatcher_.gate().hasLetIn(this);
}

Call::Next RmCall::moveToThread() {
  const auto work = [this] { return await(removal_.work([this] { pulse(); })); };
  const Error noThread =
      thread_.emplace().start([this, work] { dispatcher_.queue().giveBack(this, work()); });
  return noThread ? work() : Next::Elsewhere;
}

// A call that waits holds no thread. It holds no turn and no descriptor either, unless it waits for
// the caller and no other call wants them.
Call::Next RmCall::await(Need need) {
  pulse();
  awaitsCaller_ = need == Need::Caller;
  if (awaitsCaller_ && !dispatcher_.gate().hasLine()) return Next::Sleep;
  removal_.letGo();
  if (std::exchange(isAtGate_, false)) dispatcher_.gate().leave(this);
  if (awaitsCaller_) return Next::Sleep;
  if (need == Need::Nothing) return Next::Deliver;
  alarm_ = removal_.retryTime();
  return dispatcher_.alarm().set(this, *alarm_) ? Next::RunAgainShortly : Next::Sleep;
}

void RmCall::pulse() {
  if (!removal_.report().mailbox.isEmpty()) notify();
  if (!reportsProgress_ || Clock::now() < nextProgress_) return;
  nextProgress_ = Clock::now() + kProgressPeriod;
  progressIsDue_ = true;
  notify();
}

void RmCall::notify() {
  if (!noticeIsQueued_.exchange(true)) dispatcher_.queue().notify(this);
}

}  // namespace unlinkat_addon
