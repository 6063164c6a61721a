// Lets queued calls of a Root whose paths have the same prefix share one lookup of the parent. This
// makes a burst of confined unlinks three times as fast; without it they are slower than node:fs.
//
// No call can join a group once its lookup has begun. So each call acts in a directory that was
// looked up after the call was made, just as if it had opened its own.
#pragma once

#include <atomic>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

class SharedParent {
 public:
  // Joins `latest`, which is the group of the previous call, or starts a new group. Returns null
  // for a path that cannot share. Only the JavaScript thread calls this.
  static std::shared_ptr<SharedParent> join(std::weak_ptr<SharedParent>& latest, const PathAt& at) {
    const auto* root = std::get_if<FdRef>(&at.origin);
    if (root == nullptr || !at.confined || isTooLong(at.path)) return nullptr;
    const PathParts parts = splitPath(at.path);
    if (parts.prefix.empty() || parts.name.empty() || parts.name == "..") return nullptr;

    std::shared_ptr<SharedParent> group = latest.lock();
    if (!group || group->state_ != State::Joinable || group->members_ == kMaxMembers ||
        group->root_ != root->get() || group->prefix_ != parts.prefix) {
      latest = group = std::make_shared<SharedParent>();
      group->root_ = root->get();
      group->prefix_ = parts.prefix;
    }
    ++group->members_;
    return group;
  }

  // Like ::locate. A member that comes during the first member's lookup makes its own.
  Result<Entry> locate(const PathAt& target) {
    State before = State::Joinable;
    const bool isFirst = state_.compare_exchange_strong(before, State::Opening);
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

 private:
  enum class State : uint8_t { Joinable, Opening, Open };
  // Bounds the time between the lookup and the last removal.
  static constexpr size_t kMaxMembers = 64;

  const Fd* root_ = nullptr;  // It is only compared. The members keep it alive.
  std::string prefix_;
  size_t members_ = 0;
  std::atomic<State> state_{State::Joinable};
  FdRef parent_;
};

}  // namespace unlinkat_addon
