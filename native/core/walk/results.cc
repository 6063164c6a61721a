#include "core/walk/results.h"

#include <cerrno>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/walk/event_queue.h"
#include "core/walk/frame.h"
#include "core/walk/listing.h"

namespace unlinkat_addon {

void Results::entered(DirNode& dir) {
  if (!options_.sendsNames()) return;
  dir.dirId = events.newNumber();
  events.post({Event::Kind::Entered, dir.parent->dirId, dir.self.name, dir.dirId});
}

void Results::left(const DirNode& dir) {
  if (options_.sendsNames()) events.post({Event::Kind::Left, dir.dirId, {}});
}

void Results::removed(const DirNode& dir, const Item& item) {
  if (item.isDirectory()) {
    ++directories;
  } else {
    ++files;
  }
  if (!options_.reportsRemovals) return;
  const auto& seen = options_.asksVerdicts ? item.seen : nullptr;
  events.post({Event::Kind::Removed, dir.dirId, item.name, 0, item.type, seen});
}

void Results::fail(Error error, const char* syscall, const DirNode& dir, const std::string& name) {
  const std::lock_guard lock(mutex_);
  if (!first_) first_ = Failure{error, syscall, pathOf(dir, name)};
  if (!options_.reportsFailures || isToBeRetried()) return;
  const auto code = static_cast<uint64_t>(error.code());
  events.post({Event::Kind::Failed, 0, syscall + (' ' + pathOf(dir, name)), code});
}

bool Results::isToBeRetried() const {
  return first_ && retries_ < options_.maxRetries && std::string_view(first_->syscall) != "rm" &&
         first_->error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
}

void Results::retry() {
  first_.reset();
  ++retries_;
}

// The path is built backward, since to prepend each name would take quadratic time.
std::string Results::pathOf(const DirNode& dir, const std::string& name) {
  if (dir.depth == 0) return {};
  std::string reversed(name.rbegin(), name.rend());
  for (const DirNode* above = &dir; above->depth > 1; above = above->parent) {
    if (!reversed.empty()) reversed += '/';
    reversed.append(above->self.name.rbegin(), above->self.name.rend());
  }
  return {reversed.rbegin(), reversed.rend()};
}

}  // namespace unlinkat_addon
