#include "core/rm/ledger.h"

namespace unlinkat_addon {
namespace {

std::string pathOf(const Site& site, const std::string& name) {
  if (site.depth == 0) return {};
  std::string reversed(name.rbegin(), name.rend());
  for (const Site* above = &site; above->depth > 1; above = above->parent) {
    if (!reversed.empty()) reversed += '/';
    reversed.append(above->self.name.rbegin(), above->self.name.rend());
  }
  return {reversed.rbegin(), reversed.rend()};
}

}  // namespace

void Ledger::entered(Site& site) {
  if (!options_.namesEntries()) return;
  site.folder = mailbox_.newNumber();
  mailbox_.post({Letter::Kind::Entered, site.parent->folder, site.self.name, site.folder});
}

void Ledger::left(const Site& site) {
  if (options_.namesEntries()) mailbox_.post({Letter::Kind::Left, site.folder, {}});
}

void Ledger::removed(const Site& site, const Item& item, Counts& untold) {
  ++(item.isDirectory() ? untold.directories : untold.files);
  if (!options_.tellsRemovals) return;
  mailbox_.post({Letter::Kind::Removed, site.folder, item.name, 0, item.type,
                 options_.asksVerdicts ? item.seen : nullptr});
}

void Ledger::add(Counts counts) {
  if (counts.files > 0) files_ += counts.files;
  if (counts.directories > 0) directories_ += counts.directories;
}

void Ledger::fail(const Site& site, const std::string& name, Error error, const char* syscall) {
  const std::lock_guard lock(mutex_);
  if (!first_) first_ = Failure{error, syscall, pathOf(site, name)};
  if (!options_.tellsFailures || isToBeRetried()) return;
  mailbox_.post({Letter::Kind::Failed, 0, syscall + (' ' + pathOf(site, name)),
                 static_cast<uint64_t>(error.code())});
}

// The errors that fs.rm retries, unless they are refusals, which no wait changes.
bool Ledger::isToBeRetried() const {
  return first_ && retries_ < options_.maxRetries && std::string_view(first_->syscall) != "rm" &&
         first_->error.is(EBUSY, EMFILE, ENFILE, ENOTEMPTY, EPERM);
}

void Ledger::retry() {
  first_.reset();
  ++retries_;
}

}  // namespace unlinkat_addon
