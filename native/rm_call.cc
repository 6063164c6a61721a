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

std::optional<AgeTable> readAgeTable(const Napi::Value& value) {
  if (!value.IsTypedArray()) return std::nullopt;
  AgeTable table;
  size_t length = 0;
  void* bytes = nullptr;
  napi_get_typedarray_info(value.Env(), value, nullptr, &length, &bytes, nullptr, nullptr);
  // A table that cannot be read keeps everything.
  if (length != 1 + table.verdicts.size()) return table;
  const auto* numbers = static_cast<const double*>(bytes);
  table.cutoffMs = *numbers++;
  for (Verdict& verdict : table.verdicts)
    verdict = static_cast<Verdict>(static_cast<uint8_t>(*numbers++));
  return table;
}

RemovalRequest readRequest(const Napi::Value& request, const Hold* hold) {
  RemovalOptions read;
  const uint32_t switches = readBits(field(request, "switches"));
  uint32_t bit = 1;
  // In the order of lib/addon/rm.ts.
  for (bool* option : {&read.recursive, &read.force, &read.empties, &read.emptiesOrigin,
                       &read.dryRun, &read.makeWritable, &read.skipLocked, &read.asksVerdicts,
                       &read.tellsRemovals, &read.tellsFailures, &read.keepsByName}) {
    *option = (switches & std::exchange(bit, bit << 1U)) != 0;
  }
  // Those that cannot matter are not read: all of them together take as long as an unlink.
  read.maxRetries = readBits(field(request, "maxRetries"));
  if (read.maxRetries > 0) read.retryDelay = milliseconds(readInt(field(request, "retryDelay")));
  if (read.recursive) read.concurrency = readBits(field(request, "concurrency"));
  if (read.asksVerdicts) read.ageTable = readAgeTable(field(request, "ageTable"));
  RemovalRequest whole{read, readPlace(request, readBits(field(request, "flags")))};
  if (hold != nullptr)
    whole.own =
        std::make_unique<RemovalRequest::Own>(RemovalRequest::Own{hold->parent(), hold->itself()});
  return whole;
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
                      {"path", Napi::String::New(env, failure->path)}});
}

Napi::Value describe(Napi::Env env, Removal& removal, bool withTotals) {
  const Counts totals = removal.ledger().totals();
  // A call that was stopped must never pass for a success.
  const std::optional<Failure> failure =
      removal.isStopped() ? Failure{Error(ECANCELED), "rm"} : removal.ledger().firstFailure();
  if (!failure && !withTotals) return toValue(env, Error());
  return record(env,
                {{"files", Napi::Number::New(env, static_cast<double>(totals.files))},
                 {"directories", Napi::Number::New(env, static_cast<double>(totals.directories))},
                 {"failure", describe(env, failure)}});
}

}  // namespace

Napi::Value rmNow(const Napi::Value& request, const Hold* hold, std::vector<Removal*>& running) {
  const Napi::Env env = request.Env();
  Removal removal(readRequest(request, hold), false);
  const Mailbox& mailbox = removal.ledger().mailbox();
  const Pulse pulse = [&] {
    if (!canRunJavaScript(env)) removal.stop();
    if (mailbox.isEmpty()) return;
    const Napi::HandleScope scope(env);
    const Napi::Value answers = deliverLetters(removal, field(request, "onLetters"));
    if (!takeAnswers(removal, answers)) removal.stop();
  };
  running.push_back(&removal);
  removal.run(pulse);
  if (!mailbox.isEmpty()) pulse();
  running.pop_back();
  return describe(env, removal, false);
}

RmCall::RmCall(const Napi::Value& request, const Hold* hold, Dispatcher& dispatcher)
    : removal_(readRequest(request, hold), true),
      dispatcher_(dispatcher),
      onProgress_(listener(request, "onProgress")),
      onLetters_(listener(request, "onLetters")),
      reportsProgress_(!onProgress_.IsEmpty()),
      nextProgress_(Clock::now() + kProgressPeriod) {
  removal_.ledger().mailbox().onUrgent = [this] { notify(); };
  dispatcher_.queue().noteCaller();
}

// The call may have been woken for any reason, so each run finds out anew what it can do.
Call::Next RmCall::run() {
  if (removal_.wakeTime() != Clock::time_point())
    dispatcher_.alarm().clear(this, removal_.wakeTime());
  if (!removal_.isStopped()) {
    if (need_ == Need::Caller && !hasNews_) return await(need_);
    // One that is known to have a tree needs its turn before it opens anything again.
    const bool needsTurn = need_ != Need::Time || removal_.isFrugal();
    if (!callerIsPresent() || (needsTurn && !hasTurn())) return Next::Sleep;
  }
  caller_ = Caller::Unasked;
  hasNews_ = false;

  Need need = removal_.prepare();
  if (need == Need::Turn && !hasTurn()) {
    need_ = need;
    removal_.letGo();
    return Next::Sleep;
  }
  if (need == Need::Turn) need = removal_.workBriefly();
  return need == Need::Thread ? moveToThread() : await(need);
}

void RmCall::cancel() {
  removal_.stop();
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
  if (Mailbox& mailbox = removal_.ledger().mailbox(); !mailbox.isEmpty() && !onLetters_.IsEmpty()) {
    const Napi::Value answers = deliverLetters(removal_, onLetters_.Value());
    answers.IsTypedArray() ? onReply(answers) : cancel();
  }
  if (!progressIsDue_.exchange(false)) return;
  const Counts counts = removal_.ledger().totals();
  const std::array<napi_value, 2> totals{
      Napi::Number::New(env, static_cast<double>(counts.files)),
      Napi::Number::New(env, static_cast<double>(counts.directories))};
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
  if (!std::exchange(isAtGate_, true)) {
    // One that is short of descriptors gets all that the other removals would hold.
    dispatcher_.gate().join(this, removal_.isFrugal() ? 1 : Budget::current().trees);
  }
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
  need_ = need;
  if (need == Need::Caller && !dispatcher_.gate().hasLine()) return Next::Sleep;
  removal_.letGo();
  if (std::exchange(isAtGate_, false)) dispatcher_.gate().leave(this);
  if (need == Need::Caller) return Next::Sleep;
  if (need == Need::Nothing) return Next::Deliver;
  return dispatcher_.alarm().set(this, removal_.wakeTime()) ? Next::RunAgainShortly : Next::Sleep;
}

void RmCall::pulse() {
  if (!removal_.ledger().mailbox().isEmpty()) notify();
  if (!reportsProgress_ || Clock::now() < nextProgress_) return;
  nextProgress_ = Clock::now() + kProgressPeriod;
  progressIsDue_ = true;
  notify();
}

void RmCall::notify() {
  if (!noticeIsQueued_.exchange(true)) dispatcher_.queue().notify(this);
}

}  // namespace unlinkat_addon
