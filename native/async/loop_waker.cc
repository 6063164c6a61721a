#include "async/loop_waker.h"

#include <utility>

namespace unlinkat_addon {

LoopWaker::LoopWaker(Napi::Env env, std::function<void()> answer, std::function<void()> goOn)
    : env_(env), answer_(std::move(answer)), goOn_(std::move(goOn)) {
  // Tools that look for open handles through async_hooks, such as jest, ask this.
  const Napi::Object resource = Napi::Object::New(env);
  resource.Set("hasRef", Napi::Function::New(env, [this](const Napi::CallbackInfo& info) {
                 return Napi::Boolean::New(info.Env(), alive_);
               }));
  const auto install = [&](std::function<void()>& action) {
    napi_threadsafe_function bell = nullptr;
    napi_create_threadsafe_function(env, nullptr, resource, Napi::String::New(env, "UNLINKAT"), 0,
                                    1, nullptr, nullptr, &action, onRing, &bell);
    napi_unref_threadsafe_function(env, bell);
    return bell;
  };
  bells_ = {install(answer_), install(answer_)};
  ownBell_ = install(goOn_);
}

void LoopWaker::ringAgain() {
  if (ownBell_ != nullptr) napi_call_threadsafe_function(ownBell_, nullptr, napi_tsfn_nonblocking);
}

void LoopWaker::ring() {
  napi_threadsafe_function bell = bells_[rings_++ % bells_.size()];
  if (bell != nullptr) napi_call_threadsafe_function(bell, nullptr, napi_tsfn_nonblocking);
}

void LoopWaker::keepLoopAlive(bool alive) {
  if (std::exchange(alive_, alive) == alive) return;
  (alive ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env_, bells_[0]);
}

void LoopWaker::onRing(napi_env env, napi_value /*function*/, void* context, void* /*data*/) {
  // Without an environment Node is only discarding the rings that were left at shutdown.
  if (env != nullptr) (*static_cast<std::function<void()>*>(context))();
}

}  // namespace unlinkat_addon
