// A tree walker's position: its stack of frames and their fds. Only the cursor opens directories of
// the tree. It follows no symlink and enters no mount within the tree. When it reopens a directory
// by name, it checks that it has got the same directory.
#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/base/thread.h"
#include "core/resolve/dir_fd_stack.h"
#include "core/resolve/path_at.h"
#include "core/walk/frame.h"
#include "core/walk/listing.h"
#include "core/walk/options.h"

namespace unlinkat_addon {

class Cursor {
 public:
  // What all cursors of one call share.
  struct Context {
    const RemovalOptions& options;
    const FdRef& base;  // The starting point's parent. Null while the call has closed its fds.
    Emulation emulation;
    size_t maxFds = 0;
    // The directory of the call's Root, which root.emptyDir() must refuse if a bind mount shows it.
    std::optional<DevIno> root{};
  };

  // Starts at depth 0.
  explicit Cursor(const Context& context);
  // Starts at a frame of another cursor, which will not leave that frame before this one has ended.
  Cursor(const Cursor& owner, const DirNode& node);

  Frame& top() { return frames_.back(); }
  [[nodiscard]] bool isAtFirstFrame() const { return frames_.size() == 1; }
  // Null for a depth above this cursor's first frame.
  Frame* at(size_t depth);
  [[nodiscard]] const std::vector<DirFdStack::Slot>& openFds() const { return fds_.slots(); }
  void closeFds() { fds_.clear(); }

  // The top frame's fd, reopened if need be. kReplaced if its path leads to another directory now.
  Result<FdRef> here();

  // Pushes a frame for the item; call here() first. EXDEV for a mount point, and with skipLocked,
  // kLocked for a directory that someone else has locked.
  Error enter(Item& item);
  // Pops the top frame, and restores its directory's mode.
  Frame leave();

  // With makeWritable, gives the top directory's owner rwx. False if there is no point in a retry.
  bool makeWritable();

  // For skipLocked: locks an entry of the top frame until the result is dropped; call here() first.
  // `locked` is the entry's own fd, if it has stayed locked since it was entered.
  Result<FdRef> lock(const Item& item, const FdRef& locked);

  // After a wait, closes the fds unless each directory is still where it was opened.
  void recheck(Clock::duration waited);

 private:
  Result<FdRef> open(const DirNode& parent, int dir, Item& item, Access access) const;
  Result<FdRef> openChild(const DirNode& parent, int dir, const Item& item, Access access) const;
  Error enterUnreadable(Frame& frame);
  Result<FdRef> lockUnreadable(int dir, Item item);
  [[nodiscard]] bool isToBeLocked(size_t depth) const;

  const Context& context_;
  const RemovalOptions& options_ = context_.options;
  const bool mayChmod_ = options_.makeWritable && !options_.dryRun;
  DirFdStack fds_;
  std::deque<Frame> frames_;
};

}  // namespace unlinkat_addon
