// What a removal has to tell its caller: counts, failures and the names of what went. It does not
// touch the file system. Any thread may use it.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>

#include "core/rm/event_queue.h"
#include "core/rm/frame.h"
#include "core/rm/options.h"

namespace unlinkat_addon {

struct Failure {
  Error error;
  // As node:fs names it. "rm" marks a refusal of this package's.
  const char* syscall;
  // From the starting point, whose own is empty.
  std::string path{};
};

struct Counts {
  uint64_t files = 0;
  uint64_t directories = 0;
};

class Results {
 public:
  explicit Results(const RemovalOptions& options) : options_(options) {}

  void entered(DirNode& node);
  void left(const DirNode& node);

  // Counts it in `untold`, since threads that each wrote the totals for every entry would take
  // turns at their cache line. add() hands those in.
  void removed(const DirNode& node, const Item& item, Counts& unflushed);
  void add(Counts counts);
  [[nodiscard]] Counts totals() const { return {files_, directories_}; }

  // An empty name means the site itself.
  void fail(const DirNode& node, const std::string& name, Error error, const char* syscall);
  void fail(Error error, const char* syscall) { fail(DirNode(), {}, error, syscall); }

  // These are for when no descent runs. The first failure of an attempt decides whether there will
  // be another, and only the failures of the last are told.
  [[nodiscard]] const std::optional<Failure>& firstFailure() const { return first_; }
  [[nodiscard]] bool isToBeRetried() const;
  void retry();
  [[nodiscard]] uint32_t retries() const { return retries_; }

  EventQueue& eventQueue() { return eventQueue_; }

 private:
  const RemovalOptions& options_;
  uint32_t retries_ = 0;
  EventQueue eventQueue_;
  std::mutex mutex_;
  std::optional<Failure> first_;
  std::atomic<uint64_t> files_{0};
  std::atomic<uint64_t> directories_{0};
};

}  // namespace unlinkat_addon
