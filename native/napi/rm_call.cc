#include "napi/rm_call.h"

#include <array>
#include <utility>

#include "napi/rm_events.h"
#include "napi/values.h"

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

RemovalRequest readRequest(const Napi::Value& request, const FileLock* fileLock) {
  RemovalOptions read;
  const uint32_t switches = readBits(field(request, "switches"));
  uint32_t bit = 1;
  // In the order of lib/addon/rm.ts.
  for (bool* option : {&read.recursive, &read.force, &read.empties, &read.emptiesOrigin,
                       &read.dryRun, &read.makeWritable, &read.skipLocked, &read.asksVerdicts,
                       &read.reportsRemovals, &read.reportsFailures, &read.keepsByName}) {
    *option = (switches & std::exchange(bit, bit << 1U)) != 0;
  }
  // Those that cannot matter are not read: all of them together take as long as an unlink.
  read.maxRetries = readBits(field(request, "maxRetries"));
  if (read.maxRetries > 0) read.retryDelay = milliseconds(readInt(field(request, "retryDelay")));
  if (read.recursive) read.concurrency = readBits(field(request, "concurrency"));
  if (read.asksVerdicts) read.ageTable = readAgeTable(field(request, "ageTable"));
  RemovalRequest whole{read, readPathAt(request, readBits(field(request, "flags")))};
  if (fileLock != nullptr)
    whole.tempDir = std::make_unique<RemovalRequest::TempDir>(
        RemovalRequest::TempDir{fileLock->parent(), fileLock->itself()});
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
  const Results& totals = removal.results();
  // A call that was stopped must never pass for a success.
  const std::optional<Failure> failure =
      removal.isStopped() ? Failure{Error(ECANCELED), "rm"} : removal.results().firstFailure();
  if (!failure && !withTotals) return toValue(env, Error());
  return record(env,
                {{"files", Napi::Number::New(env, static_cast<double>(totals.files))},
                 {"directories", Napi::Number::New(env, static_cast<double>(totals.directories))},
                 {"failure", describe(env, failure)}});
}

}  // namespace

Napi::Value rmNow(const Napi::Value& request, const FileLock* fileLock,
                  std::vector<Removal*>& running) {
  const Napi::Env env = request.Env();
  Removal removal(readRequest(request, fileLock), false);
  const EventQueue& eventQueue = removal.results().events;
  const IntervalCallback onInterval = [&] {
    if (!canRunJavaScript(env)) removal.stop();
    if (eventQueue.isEmpty()) return;
    const Napi::HandleScope scope(env);
    const Napi::Value answers = deliverEvents(removal, field(request, "onEvents"));
    if (!takeAnswers(removal, answers)) removal.stop();
  };
  running.push_back(&removal);
  removal.run(onInterval);
  if (!eventQueue.isEmpty()) onInterval();
  running.pop_back();
  return describe(env, removal, false);
}

RmCall::RmCall(const Napi::Value& request, const FileLock* fileLock, Dispatcher& dispatcher)
    : removal_(readRequest(request, fileLock), true),
      dispatcher_(dispatcher),
      onProgress_(listener(request, "onProgress")),
      onEvents_(listener(request, "onEvents")),
      reportsProgress_(!onProgress_.IsEmpty()),
      nextProgress_(Clock::now() + kProgressPeriod) {
  removal_.results().events.onFlush = [this] { notify(); };
  dispatcher_.queue().noteJsIsAlive();
}

// The call may have been woken for any reason, so each run finds out anew what it can do.
Call::Next RmCall::run() {
  if (!removal_.isStopped()) {
    if (need_ == Need::Js && !hasNews_) return await(need_);
    // One that is known to have a tree needs its turn before it opens anything again.
    const bool needsPermit = need_ != Need::Time || removal_.isLowOnFds();
    if (!callerIsPresent() || (needsPermit && !hasPermit())) return Next::Sleep;
  }
  caller_ = Caller::Unasked;
  hasNews_ = false;

  Need need = removal_.prepare();
  if (need == Need::Permit && !hasPermit()) {
    need_ = need;
    removal_.closeFds();
    return Next::Sleep;
  }
  if (need == Need::Permit) need = removal_.workBriefly();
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

void RmCall::onNotify(Napi::Env env) {
  noticeIsQueued_ = false;
  if (Caller asked = Caller::Asked; caller_.compare_exchange_strong(asked, Caller::Present)) {
    dispatcher_.queue().wake(this);
  }
  if (EventQueue& eventQueue = removal_.results().events;
      !eventQueue.isEmpty() && !onEvents_.IsEmpty()) {
    const Napi::Value answers = deliverEvents(removal_, onEvents_.Value());
    answers.IsTypedArray() ? onReply(answers) : cancel();
  }
  if (!progressIsDue_.exchange(false)) return;
  const Results& counts = removal_.results();
  const std::array<napi_value, 2> totals{
      Napi::Number::New(env, static_cast<double>(counts.files)),
      Napi::Number::New(env, static_cast<double>(counts.directories))};
  napi_call_function(env, env.Undefined(), onProgress_.Value(), totals.size(), totals.data(),
                     nullptr);
}

Napi::Value RmCall::result(Napi::Env env) { return describe(env, removal_, reportsProgress_); }

// Like fs.rm, a removal does not begin once its worker has ended.
bool RmCall::callerIsPresent() {
  if (caller_ == Caller::Present || dispatcher_.queue().wasJsAliveRecently()) return true;
  caller_ = Caller::Asked;
  notify();
  return false;
}

bool RmCall::hasPermit() {
  if (!std::exchange(hasRequestedPermit_, true)) {
    // One that is short of descriptors gets all that the other removals would hold.
    dispatcher_.semaphore().request(this, removal_.isLowOnFds() ? 1 : FdBudget::current().trees);
  }
  return dispatcher_.semaphore().hasPermit(this);
}

Call::Next RmCall::moveToThread() {
  const auto work = [this] { return await(removal_.work([this] { onInterval(); })); };
  const Error noThread =
      thread_.emplace().start([this, work] { dispatcher_.queue().reschedule(this, work()); });
  return noThread ? work() : Next::OnOwnThread;
}

// A call that waits holds no thread. It holds no turn and no descriptor either, unless it waits for
// the caller and no other call wants them.
Call::Next RmCall::await(Need need) {
  onInterval();
  need_ = need;
  if (need == Need::Js && !dispatcher_.semaphore().hasWaiters()) return Next::Sleep;
  removal_.closeFds();
  if (std::exchange(hasRequestedPermit_, false)) dispatcher_.semaphore().release(this);
  if (need == Need::Js) return Next::Sleep;
  if (need == Need::Nothing) return Next::Deliver;
  wakeTime = removal_.wakeTime();
  return Next::Sleep;
}

void RmCall::onInterval() {
  if (!removal_.results().events.isEmpty()) notify();
  if (!reportsProgress_ || Clock::now() < nextProgress_) return;
  nextProgress_ = Clock::now() + kProgressPeriod;
  progressIsDue_ = true;
  notify();
}

void RmCall::notify() {
  if (!noticeIsQueued_.exchange(true)) dispatcher_.queue().notify(this);
}

}  // namespace unlinkat_addon
