#include "core/resolve/shared_parent.h"

#include "core/resolve/path.h"

namespace unlinkat_addon {
namespace {

// Bounds the time between the lookup and the last removal.
constexpr size_t kMostMembers = 64;

}  // namespace

std::shared_ptr<SharedParent> SharedParent::join(std::weak_ptr<SharedParent>& latest,
                                                 const PathAt& target) {
  const auto* root = std::get_if<FdRef>(&target.origin);
  if (root == nullptr || !target.confined || isTooLong(target.path)) return nullptr;
  const PathParts parts = splitPath(target.path);
  if (parts.prefix.empty() || parts.name.empty() || parts.name == "..") return nullptr;

  std::shared_ptr<SharedParent> group = latest.lock();
  if (!group || group->state_ != State::Gathering || group->members_ == kMostMembers ||
      group->root_ != root->get() || group->prefix_ != parts.prefix) {
    latest = group = std::make_shared<SharedParent>();
    group->root_ = root->get();
    group->prefix_ = parts.prefix;
  }
  ++group->members_;
  return group;
}

Result<Entry> SharedParent::locate(const PathAt& target) {
  State before = State::Gathering;
  const bool isFirst = state_.compare_exchange_strong(before, State::Claimed);
  if (before == State::Open) {
    const PathParts parts = splitPath(target.path);
    return Entry{parent_, std::string(parts.name), parts.trailingSlash};
  }
  Result<Entry> entry = unlinkat_addon::locate(target);
  if (isFirst && entry) {
    parent_ = entry->parent;
    state_ = State::Open;
  }
  return entry;
}

}  // namespace unlinkat_addon
