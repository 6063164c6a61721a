#include "async/dispatcher.h"

#include <utility>

namespace unlinkat_addon {
namespace {

// Slots beyond this many are given back when a burst is over.
constexpr size_t kSlotsKept = 1024;

struct Job {
  std::shared_ptr<Queue> queue;
  napi_async_work work = nullptr;
};

class EmptyCall final : public Call {
  Next run() override { return Next::Deliver; }
  Napi::Value result(Napi::Env env) override { return env.Undefined(); }
};

void runJob(napi_env /*env*/, void* job) { static_cast<Job*>(job)->queue->drain(); }

void endJob(napi_env env, napi_status /*status*/, void* data) {
  const std::unique_ptr<Job> job(static_cast<Job*>(data));
  napi_delete_async_work(env, job->work);
}

}  // namespace

bool canRunJavaScript(napi_env env) {
  // Node-API has no such query, but it refuses every call that could run JavaScript.
  napi_value value = nullptr;
  return napi_get_undefined(env, &value) == napi_ok &&
         napi_coerce_to_bool(env, value, &value) == napi_ok;
}

Dispatcher::Dispatcher(Napi::Env env)
    : env_(env),
      waker_(
          env, [this] { answer(true); }, [this] { answer(false); }),
      queue_(std::make_shared<Queue>([this] { waker_.ring(); })) {
  // Hooks run in reverse order, so every thread has stopped before Node destroys the doorbell.
  napi_add_env_cleanup_hook(env, onCleanup, this);
}

Dispatcher::~Dispatcher() {
  if (hasCleanupHook_) napi_remove_env_cleanup_hook(env_, onCleanup, this);
  shutDown();
}

size_t Dispatcher::submit(std::unique_ptr<Call> call, Napi::Function callback) {
  const size_t id = admit(std::move(call), callback);
  startJobs(queue_->submit(slots_[id].call.get()));
  return id;
}

void Dispatcher::defer(Napi::Function callback) {
  const size_t id = admit(std::make_unique<EmptyCall>(), callback);
  queue_->giveBack(slots_[id].call.get(), Call::Next::Deliver);
}

size_t Dispatcher::admit(std::unique_ptr<Call> call, Napi::Function callback) {
  if (freeSlots_.empty()) {
    freeSlots_.push_back(slots_.size());
    slots_.emplace_back();
  }
  Call* borrowed = call.get();
  borrowed->slot_ = freeSlots_.back();
  freeSlots_.pop_back();
  slots_[borrowed->slot_] = {std::move(call), Napi::Persistent(callback)};
  waker_.keepLoopAlive(true);
  return borrowed->slot_;
}

Call* Dispatcher::find(size_t id) { return id < slots_.size() ? slots_[id].call.get() : nullptr; }

void Dispatcher::cancelAll() {
  for (const Pending& pending : slots_) {
    if (pending.call) pending.call->cancel();
  }
}

void Dispatcher::startJobs(size_t count) {
  for (; count > 0; --count) {
    auto* job = new Job{queue_};
    napi_create_async_work(env_, nullptr, Napi::String::New(env_, "UNLINKAT"), runJob, endJob, job,
                           &job->work);
    if (job->work == nullptr || napi_queue_async_work(env_, job->work) != napi_ok) {
      endJob(env_, napi_cancelled, job);
    }
  }
}

void Dispatcher::answer(bool isRing) {
  // Node waits for the pool jobs before it runs the clean-up hooks, so they are stopped here.
  if (!canRunJavaScript(env_)) {
    shutDown();
    return;
  }
  if (isRing) {
    startJobs(queue_->collect(inbox_));
  } else {
    hasRungAgain_ = false;
  }
  for (isGroupOver_ = false; !inbox_.empty() && !isGroupOver_;) {
    const auto [call, isResult] = inbox_.front();
    inbox_.pop_front();
    const Napi::HandleScope scope(env_);
    if (isResult) {
      deliver(call);
    } else {
      call->onNotice(env_);
    }
  }
  if (!inbox_.empty() && !std::exchange(hasRungAgain_, true)) waker_.ringAgain();

  if (freeSlots_.size() < slots_.size()) return;
  waker_.keepLoopAlive(false);
  if (slots_.size() > kSlotsKept) {
    slots_ = std::vector<Pending>();
    freeSlots_ = std::vector<size_t>();
  }
}

void Dispatcher::deliver(Call* call) {
  Pending pending = std::move(slots_[call->slot_]);
  freeSlots_.push_back(call->slot_);
  napi_value result = call->result(env_);
  // Whatever the call holds is released before anyone learns that it is over.
  pending.call.reset();
  invoke(pending.callback.Value(), 1, &result);
}

void Dispatcher::runCallback(napi_value callback) {
  isGroupOver_ = true;
  invoke(callback, 0, nullptr);
}

void Dispatcher::invoke(napi_value function, size_t count, const napi_value* arguments) {
  if (napi_call_function(env_, env_.Undefined(), function, count, arguments, nullptr) == napi_ok) {
    return;
  }
  // Reported as node:fs would, and cleared, so that the next callback still runs.
  napi_value exception = nullptr;
  napi_get_and_clear_last_exception(env_, &exception);
  if (canRunJavaScript(env_)) napi_fatal_exception(env_, exception);
}

void Dispatcher::shutDown() {
  // All are told before any is waited for.
  cancelAll();
  queue_->close();
  inbox_.clear();
  slots_.clear();
  freeSlots_.clear();
}

void Dispatcher::onCleanup(void* self) {
  auto* dispatcher = static_cast<Dispatcher*>(self);
  dispatcher->hasCleanupHook_ = false;
  dispatcher->shutDown();
}

}  // namespace unlinkat_addon
