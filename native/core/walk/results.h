// What a removal reports to JavaScript: counts, failures and the names of removed entries. It does
// not touch the file system. The walkers' threads share it.
#pragma once

#include "core/walk/event_queue.h"
#include "core/walk/frame.h"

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

  void entered(DirNode& dir) {
    if (!options_.sendsNames()) return;
    dir.dirId = events.newNumber();
    events.post({Event::Kind::Entered, dir.parent->dirId, dir.self.name, dir.dirId});
  }

  void left(const DirNode& dir) {
    if (options_.sendsNames()) events.post({Event::Kind::Left, dir.dirId, {}});
  }

  void removed(const DirNode& dir, const Item& item) {
    ++(item.isDirectory() ? directories : files);
    if (!options_.reportsRemovals) return;
    const auto& seen = options_.asksVerdicts ? item.seen : nullptr;
    events.post({Event::Kind::Removed, dir.dirId, item.name, 0, item.type, seen});
  }

  // By default it is a failure of the starting point. With a `dir` and no name, it is of `dir`.
  void fail(Error error, const char* syscall, const DirNode& dir = {},
            const std::string& name = {}) {
    const std::lock_guard lock(mutex_);
    if (!first_) first_ = Failure{error, syscall, pathOf(dir, name)};
    if (!options_.reportsFailures || isToBeRetried()) return;
    const auto code = static_cast<uint64_t>(error.code());
    events.post({Event::Kind::Failed, 0, syscall + (' ' + pathOf(dir, name)), code});
  }

  // The rest is for when no walker runs. The first failure of an attempt decides whether there will
  // be another, and only the failures of the last attempt are reported.
  [[nodiscard]] const std::optional<Failure>& firstFailure() const { return first_; }
  [[nodiscard]] uint32_t retries() const { return retries_; }

  // These are the errors that fs.rm retries. Our own refusals are final.
  [[nodiscard]] bool isToBeRetried() const {
    return first_ && retries_ < options_.maxRetries && std::string_view(first_->syscall) != "rm" &&
           first_->error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
  }

  void retry() {
    first_.reset();
    ++retries_;
  }

 private:
  // The path is built backward, since to prepend each name would take quadratic time.
  static std::string pathOf(const DirNode& dir, const std::string& name) {
    if (dir.depth == 0) return {};
    std::string reversed(name.rbegin(), name.rend());
    for (const DirNode* above = &dir; above->depth > 1; above = above->parent) {
      if (!reversed.empty()) reversed += '/';
      reversed.append(above->self.name.rbegin(), above->self.name.rend());
    }
    return {reversed.rbegin(), reversed.rend()};
  }

  const RemovalOptions& options_;
  uint32_t retries_ = 0;
  std::mutex mutex_;
  std::optional<Failure> first_;
};

}  // namespace unlinkat_addon
