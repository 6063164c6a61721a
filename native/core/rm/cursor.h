// Where a descent is: a stack of levels. It alone opens directories, opens them again and lets them
// go. It follows no link, enters no mount, and takes no directory for another of the same name.
#pragma once

#include <deque>
#include <optional>

#include "core/resolve/dir_fd_stack.h"
#include "core/resolve/path_at.h"
#include "core/rm/frame.h"
#include "core/rm/options.h"

namespace unlinkat_addon {

class Cursor {
 public:
  // What all cursors of a call share.
  struct Context {
    const RemovalOptions& options;
    // The starting point's parent. It is null while the call has let go.
    const FdRef& base;
    Emulation emulation;
    size_t maxFds = 0;
    // The root that the call is confined to, where that may not be emptied.
    std::optional<DevIno> origin{};
  };

  // At level 0.
  explicit Cursor(const Context& context);

  // At a level that another cursor holds, and will not leave before this one has ended.
  Cursor(const Cursor& owner, const DirNode& node);

  Frame& top() { return frames_.back(); }
  [[nodiscard]] bool isAtFirstFrame() const { return frames_.size() == 1; }

  // Null for one that is above the first.
  Frame* at(size_t depth);
  [[nodiscard]] const std::vector<DirFdStack::Held>& held() const { return fds_.held(); }

  // The top level's directory. kReplaced if its way leads to another by now.
  Result<FdRef> here();

  // After here(). On success the item becomes the top level. EXDEV for a mount, and
  // with skipLocked kLocked for a directory that another has locked.
  Error enter(Item& item);

  // Gives the top level its mode back, and returns it.
  Frame leave();

  // With makeWritable, gives the top level's owner all rights. False if nothing has changed.
  bool makeWritable();

  // After here(), with skipLocked: locks an entry of the top level for as long as the result is
  // held. `opened` is the entry itself, if it has been locked since it was entered.
  Result<FdRef> lock(const std::string& name, FdRef opened);

  // After a wait: stops trusting the descriptors, unless each is still where it was opened.
  void recheck(Clock::duration waited);

  void closeFds() { fds_.clear(); }

 private:
  Result<FdRef> open(const DirNode& parent, int dir, Item& item, Access access) const;
  Result<FdRef> openUnchecked(const DirNode& parent, int dir, const std::string& name,
                              Access access) const;
  Error enterUnreadable(Frame& frame);
  [[nodiscard]] bool isToBeLocked(size_t depth) const;

  const Context& context_;
  DirFdStack fds_;
  std::deque<Frame> frames_;
};

}  // namespace unlinkat_addon
