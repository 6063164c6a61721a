// The functions that lib/addon/binding.ts declares. An operation runs at once and returns its
// outcome, unless its last argument is a callback.
#include <napi.h>

#include <cstring>
#include <memory>
#include <optional>

#include "async/dispatcher.h"
#include "fingerprint.h"
#include "host/host.h"
#include "rm_call.h"
#include "root_call.h"
#include "unlink_call.h"
#include "values.h"

namespace unlinkat_addon {

class Addon : public Napi::Addon<Addon> {
 public:
  Addon(Napi::Env env, Napi::Object exports) {
    exports.Set("version", UNLINKAT_VERSION);
    exports.Set("fingerprint", UNLINKAT_FINGERPRINT);
    define<&Addon::unlink>(env, exports, "unlink");
    define<&Addon::rm>(env, exports, "rm");
    define<&Addon::cancel>(env, exports, "cancel");
    define<&Addon::reply>(env, exports, "reply");
    define<&Addon::cancelAll>(env, exports, "cancelAll");
    define<&Addon::defer>(env, exports, "defer");
    define<&Addon::runCallback>(env, exports, "runCallback");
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
    if (info.Length() < 2) return unlinkNow(info[0]);
    return submit<UnlinkCall>(info, dispatcher(info.Env()).queue(), lockLines_);
  }

  Napi::Value rm(const Napi::CallbackInfo& info) {
    return isFunction(info[1]) ? submit<RmCall>(info, dispatcher(info.Env()))
                               : rmNow(info[0], running_);
  }

  Napi::Value openRoot(const Napi::CallbackInfo& info) {
    return isFunction(info[1]) ? submit<OpenRootCall>(info) : openRootNow(info[0]);
  }

  // Returns the call's ticket.
  template <typename Kind, typename... Shared>
  Napi::Value submit(const Napi::CallbackInfo& info, Shared&... shared) {
    const size_t ticket =
        dispatcher(info.Env())
            .submit(std::make_unique<Kind>(info[0], shared...), info[1].As<Napi::Function>());
    return Napi::Number::New(info.Env(), static_cast<double>(ticket));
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
    for (Removal* removal : running_) removal->report().isStopped = true;
    return info.Env().Undefined();
  }

  Napi::Value defer(const Napi::CallbackInfo& info) {
    dispatcher(info.Env()).defer(info[0].As<Napi::Function>());
    return info.Env().Undefined();
  }

  Napi::Value runCallback(const Napi::CallbackInfo& info) {
    dispatcher(info.Env()).runCallback(info[0]);
    return info.Env().Undefined();
  }

  static void closeRoot(const Napi::CallbackInfo& info) { closeRootHandle(info[0]); }

  static Napi::Value capabilities(const Napi::CallbackInfo& info) {
    const Emulation forced = readEmulation(info[0]);
    const auto label = [](bool isNative) { return isNative ? "native" : "emulated"; };
    const Napi::Object result = Napi::Object::New(info.Env());
    result.Set("funlinkat", label(host::kHasFunlinkat && !forced.funlinkat));
    result.Set("resolveBeneath", label(!forced.resolveBeneath && kernelResolvesBeneath()));
    return result;
  }

  static Napi::Value describeError(const Napi::CallbackInfo& info) {
    const int code = readInt(info[0]);
    const int number = code % host::kStandIn;
    const Napi::Object result = Napi::Object::New(info.Env());
    result.Set("errno", -number);
    result.Set("text", std::strerror(number));  // NOLINT(concurrency-mt-unsafe)
    for (const host::ErrorName& known : host::errorNames()) {
      if (known.code == code) result.Set("name", known.name);
    }
    if (code == kReplaced) result.Set("isReplacement", true);
    return result;
  }

  Dispatcher& dispatcher(Napi::Env env) {
    if (!dispatcher_) dispatcher_.emplace(env);
    return *dispatcher_;
  }

  LockLines lockLines_;
  std::vector<Removal*> running_;
  // Last, so that it stops the calls before what they share is destroyed.
  std::optional<Dispatcher> dispatcher_;
};

}  // namespace unlinkat_addon

using unlinkat_addon::Addon;
NODE_API_ADDON(Addon)
