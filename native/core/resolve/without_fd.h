// The fallback for a single entry when no fd is free, so that its parent cannot be opened. The
// kernel is then given the whole path, from AT_FDCWD.
//
// A call that has recorded its working directory must act in that one. Its absolute path will not
// do, since another process can swap that for a symlink. So the path stays relative, and is used
// only on a thread whose working directory is the recorded one and cannot change meanwhile:
//
// - the main thread, because Node allows process.chdir() on no other; or
// - a new thread that has a working directory of its own, which only Linux offers.
#pragma once

#include <cstdint>
#include <functional>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

enum class WithoutFd : uint8_t {
  Done,             // The action has been called.
  Impossible,       // The path starts at an fd, or its working directory was not found.
  NeedsMainThread,  // This thread may not act, but the main thread may.
};

// Calls `action` with an Entry whose name is the whole path, and waits for it. The action may run
// on another thread. It must not keep the Entry, or use it to enter a tree. Nothing is confined
// here, so a confined path from the working directory must be a single name.
WithoutFd actWithoutFd(const PathAt& target, const std::function<void(const Entry&)>& action);

// kReplaced if the path leads to another file than `id`. Any thread may call this, since it trusts
// the working directory between two lookups. So nothing may be removed on its word.
Error checkWithoutFd(const PathAt& target, const FileId& id);

}  // namespace unlinkat_addon
