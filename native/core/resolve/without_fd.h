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

#include "core/base/file_id.h"
#include "core/base/result.h"
#include "core/resolve/path_at.h"

namespace unlinkat_addon {

enum class WithoutFd : uint8_t {
  // The action reports its own result.
  ActionCalled,
  // The path has no last name, could escape, starts at an fd, or its working directory is lost.
  Impossible,
  // This thread may not act, but the main thread may.
  NeedsMainThread,
};

// Calls `action` with an entry whose name is the whole path, and waits for it. The action may run
// on another thread. It must not keep that entry, or use it to enter a tree. A confined path is
// Impossible unless it is a single name.
WithoutFd actWithoutFd(const PathAt& target,
                       const std::function<void(const ParentAndName&)>& action);

// kReplaced if the path leads to another file than `id`. Any thread may call this. It checks the
// working directory in one system call and looks the path up in the next, and a chdir or a rename
// can come between them. So the answer must never decide a removal.
Error checkWithoutFd(const PathAt& target, const FileId& id);

}  // namespace unlinkat_addon
