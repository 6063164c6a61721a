// Error and Result, which carry an errno as a return value that cannot be ignored.
#pragma once

#include <cerrno>
#include <utility>

namespace unlinkat_addon {

// An errno, or 0 for success. True when something failed.
class [[nodiscard]] Error {
 public:
  constexpr Error() = default;
  constexpr explicit Error(int code) : code_(code) {}

  [[nodiscard]] constexpr int code() const { return code_; }
  constexpr explicit operator bool() const { return code_ != 0; }

  template <typename... Codes>
  [[nodiscard]] constexpr bool is(Codes... codes) const {
    return ((code_ == codes) || ...);
  }

 private:
  int code_ = 0;
};

inline bool isOutOfFds(Error error) { return error.is(EMFILE, ENFILE); }

// A value, or the error that prevented it. True when it holds the value.
template <typename T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(Error error) : error_(error) {}

  explicit operator bool() const { return !error_; }
  Error error() const { return error_; }
  T& operator*() { return value_; }
  const T& operator*() const { return value_; }
  T* operator->() { return &value_; }
  const T* operator->() const { return &value_; }

 private:
  T value_{};
  Error error_;
};

}  // namespace unlinkat_addon
