// Where a descent is: a stack of levels. It alone opens directories, opens them again and lets them
// go. It follows no link, enters no mount, and takes no directory for another of the same name.
#pragma once

#include <deque>
#include <optional>

#include "core/resolve/place.h"
#include "core/resolve/trail.h"
#include "core/rm/level.h"
#include "core/rm/options.h"

namespace unlinkat_addon {

class Cursor {
 public:
  // What all cursors of a call share.
  struct Ground {
    const RemovalOptions& options;
    // The starting point's parent. It is null while the call has let go.
    const DirectoryRef& base;
    Emulation emulation;
    size_t mostHeld = 0;
    // The root that the call is confined to, where that may not be emptied.
    std::optional<Identity> origin{};
  };

  // At level 0.
  explicit Cursor(const Ground& ground);

  // At a level that another cursor holds, and will not leave before this one has ended.
  Cursor(const Cursor& lender, const Site& site);

  Level& top() { return levels_.back(); }
  [[nodiscard]] bool isAtFirstLevel() const { return levels_.size() == 1; }

  // Null for one that is above the first.
  Level* at(size_t depth);
  [[nodiscard]] const std::vector<Trail::Held>& held() const { return trail_.held(); }

  // The top level's directory. kReplaced if its way leads to another by now.
  Result<DirectoryRef> here();

  // After here(). On success the item becomes the top level. EXDEV for a mount, and
  // with skipLocked kLocked for a directory that another has locked.
  Error enter(Item& item);

  // Gives the top level its mode back, and returns it.
  Level leave();

  // With makeWritable, gives the top level's owner all rights. False if nothing has changed.
  bool openUp();

  // After here(), with skipLocked: locks an entry of the top level for as long as the result is
  // held. `opened` is the entry itself, if it has been locked since it was entered.
  Result<DirectoryRef> lock(const std::string& name, DirectoryRef opened);

  // After a wait: stops trusting the descriptors, unless each is still where it was opened.
  void recheck(Clock::duration waited);

  void letGo() { trail_.clear(); }

 private:
  Result<DirectoryRef> open(const Site& parent, int dir, Item& item, Access access) const;
  Result<DirectoryRef> openUnchecked(const Site& parent, int dir, const std::string& name,
                                     Access access) const;
  Error enterClosed(Level& level);
  [[nodiscard]] bool isToBeLocked(size_t depth) const;

  const Ground& ground_;
  Trail trail_;
  std::deque<Level> levels_;
};

}  // namespace unlinkat_addon
