#include "core/resolve/shared_parent.h"

#include <memory>
#include <string>
#include <variant>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/resolve/path.h"
#include "core/resolve/path_at.h"

namespace unlinkat_addon {

std::shared_ptr<SharedParent> SharedParent::join(std::weak_ptr<SharedParent>& latest,
                                                 const PathAt& at) {
  const auto* root = std::get_if<FdRef>(&at.origin);
  if (root == nullptr || !at.confined || isTooLong(at.path)) return nullptr;
  const PathParts parts = splitPath(at.path);
  if (parts.prefix.empty() || parts.name.empty() || parts.name == "..") return nullptr;

  std::shared_ptr<SharedParent> shared = latest.lock();
  if (!shared || shared->state_ != State::Joinable || shared->calls_ == kMaxCalls ||
      shared->root_ != root->get() || shared->prefix_ != parts.prefix) {
    latest = shared = std::make_shared<SharedParent>();
    shared->root_ = root->get();
    shared->prefix_ = parts.prefix;
  }
  ++shared->calls_;
  return shared;
}

Result<ParentAndName> SharedParent::locate(const PathAt& target) {
  State before = State::Joinable;
  const bool isFirst = state_.compare_exchange_strong(before, State::Opening);
  if (before == State::Open) {
    const PathParts parts = splitPath(target.path);
    return ParentAndName{parent_, std::string(parts.name), parts.trailingSlash};
  }
  Result<ParentAndName> entry = unlinkat_addon::locate(target);
  if (isFirst && entry.ok()) {
    parent_ = entry->parent;
    state_ = State::Open;
  }
  return entry;
}

}  // namespace unlinkat_addon
