// Error and Result, which carry an errno as a return value. The compiler warns if one is unused.
#pragma once

#include <cerrno>
#include <cstdlib>
#include <utility>

namespace unlinkat_addon {

// An errno, or 0 for success. True when something failed.
class [[nodiscard]] Error {
 public:
  constexpr Error() = default;
  constexpr explicit Error(int code) : code_(code) {}

  [[nodiscard]] constexpr int code() const { return code_; }
  // For a test of a call's result that has no name, where `if (call())` would read backwards.
  [[nodiscard]] constexpr bool failed() const { return code_ != 0; }
  constexpr explicit operator bool() const { return code_ != 0; }

  template <typename... Codes>
  [[nodiscard]] constexpr bool is(Codes... codes) const {
    return ((code_ == codes) || ...);
  }

 private:
  int code_ = 0;
};

inline bool isOutOfFds(Error error) { return error.is(EMFILE, ENFILE); }

// EPERM counts, because a sandbox gives it for a system call that it blocks. Where EPERM is a real
// refusal, the fallback is subject to the same permissions, so to try it does no harm.
inline bool isUnsupported(Error error) {
  return error.is(EINVAL, ENOSYS, ENOTSUP, EOPNOTSUPP, EPERM);
}

// A value, or the error that prevented it. Unlike an Error it is no boolean: ask ok() or failed().
//
// To read the value of a failure aborts the process. A default value would let a check pass because
// its own system call has failed, and the wrong file could then be removed.
template <typename T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(Error error) : error_(error) { require(error_.code() != 0); }

  [[nodiscard]] bool ok() const { return !error_; }
  [[nodiscard]] bool failed() const { return !ok(); }
  // No error if it is ok().
  Error error() const { return error_; }

  T& operator*() {
    require(!error_);
    return value_;
  }
  const T& operator*() const {
    require(!error_);
    return value_;
  }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }

 private:
  static void require(bool condition) {
    if (!condition) std::abort();
  }

  T value_{};
  Error error_;
};

}  // namespace unlinkat_addon
