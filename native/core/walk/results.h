// What a removal reports to JavaScript: counts, failures and the names of removed entries. It does
// not touch the file system. The walkers' threads share it.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>

#include "core/base/result.h"
#include "core/walk/event_queue.h"
#include "core/walk/frame.h"
#include "core/walk/listing.h"
#include "core/walk/options.h"

namespace unlinkat_addon {

struct Failure {
  Error error;
  const char* syscall;  // As node:fs names it. "rm" means that this package has refused.
  std::string path{};   // Relative to the starting point, whose own path is empty.
};

class Results {
 public:
  explicit Results(const RemovalOptions& options) : options_(options) {}

  EventQueue events;
  std::atomic<uint64_t> files{0};
  std::atomic<uint64_t> directories{0};

  void entered(DirNode& dir);

  void left(const DirNode& dir);

  void removed(const DirNode& dir, const Item& item);

  // By default it is a failure of the starting point. With a `dir` and no name, it is of `dir`.
  void fail(Error error, const char* syscall, const DirNode& dir = {},
            const std::string& name = {});

  // The rest is for when no walker runs. The first failure of an attempt decides whether there will
  // be another, and only the failures of the last attempt are reported.
  [[nodiscard]] const std::optional<Failure>& firstFailure() const { return first_; }
  [[nodiscard]] uint32_t retries() const { return retries_; }

  // These are the errors that fs.rm retries. Our own refusals are final.
  [[nodiscard]] bool isToBeRetried() const;

  void retry();

 private:
  static std::string pathOf(const DirNode& dir, const std::string& name);

  const RemovalOptions& options_;
  uint32_t retries_ = 0;
  std::mutex mutex_;
  std::optional<Failure> first_;
};

}  // namespace unlinkat_addon
