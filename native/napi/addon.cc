// The functions that lib/addon/binding.ts declares. An operation runs at once and returns its
// outcome, unless its last argument is a callback.
#include <napi.h>

#include <cstring>
#include <memory>
#include <optional>

#include "async/dispatcher.h"
#include "fingerprint.h"
#include "host/host.h"
#include "napi/lock_call.h"
#include "napi/path_call.h"
#include "napi/rm_call.h"
#include "napi/root_call.h"
#include "napi/unlink_call.h"
#include "napi/values.h"

namespace unlinkat_addon {

class Addon : public Napi::Addon<Addon> {
 public:
  Addon(Napi::Env env, Napi::Object exports) {
    exports.Set("version", UNLINKAT_VERSION);
    exports.Set("fingerprint", UNLINKAT_FINGERPRINT);
    define<&Addon::unlink>(env, exports, "unlink");
    define<&Addon::unlinkInRoot>(env, exports, "unlinkInRoot");
    define<&Addon::unlinkPath>(env, exports, "unlinkPath");
    napi_value bare = nullptr;
    napi_create_function(env, nullptr, 0, unlinkPathNow, nullptr, &bare);
    exports.Set("unlinkPathNow", bare);
    define<&Addon::rm>(env, exports, "rm");
    define<&Addon::poll<TakeCall>>(env, exports, "take");
    define<&Addon::poll<ReleaseCall>>(env, exports, "release");
    define<&Addon::unlock>(env, exports, "unlock");
    define<&Addon::cancel>(env, exports, "cancel");
    define<&Addon::reply>(env, exports, "reply");
    define<&Addon::cancelAll>(env, exports, "cancelAll");
    define<&Addon::defer>(env, exports, "defer");
    define<&Addon::endBatch>(env, exports, "endBatch");
    define<&Addon::throwUncaught>(env, exports, "throwUncaught");
    define<&Addon::openRoot>(env, exports, "openRoot");
    exports.Set("closeRoot", Napi::Function::New<closeRoot>(env));
    exports.Set("capabilities", Napi::Function::New<capabilities>(env));
    exports.Set("describeError", Napi::Function::New<describeError>(env));
  }

 private:
  // Cheaper per call than InstanceMethod, which unwraps its receiver.
  template <Napi::Value (Addon::*method)(const Napi::CallbackInfo&)>
  void define(Napi::Env env, Napi::Object exports, const char* name) {
    exports.Set(name, Napi::Function::New<invoke<method>>(env, name, this));
  }

  template <Napi::Value (Addon::*method)(const Napi::CallbackInfo&)>
  static Napi::Value invoke(const Napi::CallbackInfo& info) {
    return (static_cast<Addon*>(info.Data())->*method)(info);
  }

  Napi::Value unlink(const Napi::CallbackInfo& info) {
    return isFunction(info[1]) ? submitUnlink(readUnlinkRequest(info[0]), info[1])
                               : unlinkNow(info[0]);
  }

  Napi::Value unlinkInRoot(const Napi::CallbackInfo& info) {
    return submitUnlink(unlinkBeneath(info[0], info[1], info[2]), info[3]);
  }

  Napi::Value unlinkPath(const Napi::CallbackInfo& info) {
    return submit<PathCall>(info[1], info[0]);
  }

  Napi::Value rm(const Napi::CallbackInfo& info) {
    const FileLock* fileLock = locks_.find(info[2]);
    if (!isFunction(info[1])) return rmNow(info[0], fileLock, running_);
    return submit<RmCall>(info[1], info[0], fileLock, dispatcher(info.Env()));
  }

  template <typename Kind>
  Napi::Value poll(const Napi::CallbackInfo& info) {
    if (!isFunction(info[1])) return Kind(info[0], locks_, nullptr).runNow(info.Env());
    return submit<Kind>(info[1], info[0], locks_, &dispatcher(info.Env()));
  }

  Napi::Value unlock(const Napi::CallbackInfo& info) {
    if (const auto fileLock = locks_.take(info[0])) static_cast<void>(fileLock->unlock());
    return info.Env().Undefined();
  }

  Napi::Value openRoot(const Napi::CallbackInfo& info) {
    return isFunction(info[1]) ? submit<OpenRootCall>(info[1], info[0]) : openRootNow(info[0]);
  }

  Napi::Value submitUnlink(Unlink request, const Napi::Value& done) {
    return submit<UnlinkCall>(done, std::move(request), dispatcher(done.Env()).queue(),
                              directoryLockQueues_, latestParent_);
  }

  // Returns the call's ticket.
  template <typename Kind, typename... Arguments>
  Napi::Value submit(const Napi::Value& done, Arguments&&... arguments) {
    auto call = std::make_unique<Kind>(std::forward<Arguments>(arguments)...);
    return dispatcher(done.Env()).submit(std::move(call), done);
  }

  Napi::Value cancel(const Napi::CallbackInfo& info) {
    if (Call* call = dispatcher(info.Env()).find(readBits(info[0]))) call->cancel();
    return info.Env().Undefined();
  }

  Napi::Value reply(const Napi::CallbackInfo& info) {
    if (Call* call = dispatcher(info.Env()).find(readBits(info[0]))) call->onReply(info[1]);
    return info.Env().Undefined();
  }

  Napi::Value cancelAll(const Napi::CallbackInfo& info) {
    if (dispatcher_) dispatcher_->cancelAll();
    for (Removal* removal : running_) removal->stop();
    return info.Env().Undefined();
  }

  Napi::Value defer(const Napi::CallbackInfo& info) {
    struct Timer final : Call {
      Timer() { isTimer = true; }
      Next run() override { return Next::Deliver; }
      Napi::Value result(Napi::Env env) override { return env.Undefined(); }
    };
    return submit<Timer>(info[0]);
  }

  Napi::Value endBatch(const Napi::CallbackInfo& info) {
    dispatcher(info.Env()).endBatch();
    return {};
  }

  Napi::Value throwUncaught(const Napi::CallbackInfo& info) {
    if (canRunJavaScript(info.Env())) napi_fatal_exception(info.Env(), info[0]);
    return info.Env().Undefined();
  }

  static void closeRoot(const Napi::CallbackInfo& info) { closeRootHandle(info[0]); }

  static Napi::Value capabilities(const Napi::CallbackInfo& info) {
    const Emulation forced = readEmulation(info[0]);
    const auto label = [](bool isNative) { return isNative ? "native" : "emulated"; };
    const Napi::Object result = Napi::Object::New(info.Env());
    result.Set("funlinkat", label(host::kHasFunlinkat && !forced.funlinkat));
    result.Set("resolveBeneath", label(!forced.resolveBeneath &&
                                       !sys::openBeneath(AT_FDCWD, ".").error().is(ENOSYS)));
    return result;
  }

  static Napi::Value describeError(const Napi::CallbackInfo& info) {
    const int code = readInt(info[0]);
    const int number = code % host::kSyntheticErrno;
    const Napi::Object result = Napi::Object::New(info.Env());
    result.Set("errno", -number);
    result.Set("text", std::strerror(number));  // NOLINT(concurrency-mt-unsafe)
    for (const auto& [known, name] : host::errorNames()) {
      if (known == code) result.Set("name", name);
    }
    if (code == kReplaced) result.Set("isReplacement", true);
    return result;
  }

  Dispatcher& dispatcher(Napi::Env env) {
    if (!dispatcher_) dispatcher_.emplace(env);
    return *dispatcher_;
  }

  LockTable locks_;
  DirectoryLockQueues directoryLockQueues_;
  std::weak_ptr<SharedParent> latestParent_;
  std::vector<Removal*> running_;
  // Last, so that it stops the calls before what they share is destroyed.
  std::optional<Dispatcher> dispatcher_;
};

}  // namespace unlinkat_addon

using unlinkat_addon::Addon;
NODE_API_ADDON(Addon)
