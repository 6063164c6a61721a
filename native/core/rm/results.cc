#include "core/rm/results.h"

namespace unlinkat_addon {
namespace {

std::string pathOf(const DirNode& node, const std::string& name) {
  if (node.depth == 0) return {};
  std::string reversed(name.rbegin(), name.rend());
  for (const DirNode* above = &node; above->depth > 1; above = above->parent) {
    if (!reversed.empty()) reversed += '/';
    reversed.append(above->self.name.rbegin(), above->self.name.rend());
  }
  return {reversed.rbegin(), reversed.rend()};
}

}  // namespace

void Results::entered(DirNode& node) {
  if (!options_.namesEntries()) return;
  node.dirId = eventQueue_.newNumber();
  eventQueue_.post({Event::Kind::Entered, node.parent->dirId, node.self.name, node.dirId});
}

void Results::left(const DirNode& node) {
  if (options_.namesEntries()) eventQueue_.post({Event::Kind::Left, node.dirId, {}});
}

void Results::removed(const DirNode& node, const Item& item, Counts& unflushed) {
  ++(item.isDirectory() ? unflushed.directories : unflushed.files);
  if (!options_.reportsRemovals) return;
  eventQueue_.post({Event::Kind::Removed, node.dirId, item.name, 0, item.type,
                    options_.asksVerdicts ? item.seen : nullptr});
}

void Results::add(Counts counts) {
  if (counts.files > 0) files_ += counts.files;
  if (counts.directories > 0) directories_ += counts.directories;
}

void Results::fail(const DirNode& node, const std::string& name, Error error, const char* syscall) {
  const std::lock_guard lock(mutex_);
  if (!first_) first_ = Failure{error, syscall, pathOf(node, name)};
  if (!options_.reportsFailures || isToBeRetried()) return;
  eventQueue_.post({Event::Kind::Failed, 0, syscall + (' ' + pathOf(node, name)),
                    static_cast<uint64_t>(error.code())});
}

// The errors that fs.rm retries, unless they are refusals, which no wait changes.
bool Results::isToBeRetried() const {
  return first_ && retries_ < options_.maxRetries && std::string_view(first_->syscall) != "rm" &&
         first_->error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
}

void Results::retry() {
  first_.reset();
  ++retries_;
}

}  // namespace unlinkat_addon
