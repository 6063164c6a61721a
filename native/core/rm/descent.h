// Removes some entries of one directory and all that is below them, depth first, a step at a time.
// It acts only on single names in directories that it has opened without following a link or
// entering a mount. One thread runs it at a time; others can be lent a share of its work.
//
// descent.cc has the steps that change something, and descent_state.cc the bookkeeping.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "core/resolve/place.h"
#include "core/resolve/trail.h"
#include "core/rm/listing.h"
#include "core/rm/opening.h"
#include "core/rm/report.h"

namespace unlinkat_addon {

class Descent {
 public:
  struct Settings {
    const RemovalOptions& options;
    Report& report;
    size_t mostHeld;
    Emulation emulation;
    // The root that the call is confined to, where that may not be emptied.
    std::optional<Identity> origin;
  };

  enum class State : uint8_t { Working, AwaitingLoans, AwaitingCaller, Finished };

  // What has become of a directory's entries.
  struct Tally {
    uint64_t stuck = 0;
    uint64_t kept = 0;
    // By a dry run.
    uint64_t spared = 0;
    bool shrank = false;
    FormerMode formerMode;

    [[nodiscard]] uint64_t remaining() const { return stuck + kept + spared; }
  };

  struct Summary {
    // Where it started, as a depth of the descent that lent it.
    size_t lentAt;
    Tally tally;
    // With a path from the directory where it started.
    std::optional<Failure> failure;
  };

  // From the starting point, which is in `parent`.
  Descent(const Settings& settings, DirectoryRef parent, Item start);
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent();

  // Those in the whole process that hold descriptors.
  static size_t alive() { return alive_; }

  State step();

  [[nodiscard]] bool awaitsCaller() const;

  // Once it has finished, or given up.
  Summary takeSummary();

  [[nodiscard]] bool canLend() const { return lendable() != nullptr; }

  // Gives away half of the work that is nearest the base, if any is worth a thread.
  std::unique_ptr<Descent> lend();

  // Takes the summary of a descent that was lent.
  void settle(Summary summary);

  // Closes all but the base of a loan. The first descent then needs takeUp() before another step.
  void letGo();
  void takeUp(DirectoryRef parent);

  // For a removal that ends early: gives the directories that it is in their modes back.
  void giveUp();

 private:
  struct Level : Tally {
    // The directory as an entry of its parent.
    Item self;
    // Its number in letters, once the caller has been told of it.
    uint64_t folder = 0;
    std::vector<Item> pending;
    size_t pendingAbove = 0;
    size_t loans = 0;
    bool isListed = false;
    bool isReadAgain = false;
    // It could not be reopened, so it is left as it is and its name is tried again.
    bool isLost = false;
  };

  Descent(const Descent& lender, const Trail::Held& at, std::vector<Item> share);

  void list();
  void ask();
  void takeVerdicts();
  void removeNext();
  void unlink(int dir, Item item);
  void enter(int dir, Item item);
  Error push(int dir);
  void notEntered(int dir, Item item, Error error);
  void leave();
  bool removeLeft(Level& left, bool missedSome);
  Error remove(int dir, const Item& item);
  template <typename Call>
  Error withAccess(int dir, Call call);

  Result<DirectoryRef> open(int dir, const std::string& name, size_t depth, Access access) const;
  Trail::Opener opener();
  DirectoryRef here();
  [[nodiscard]] const Trail::Held* lendable() const;
  [[nodiscard]] bool isAtStart() const { return isFirst_ && trail_.depth() == 0; }
  [[nodiscard]] bool isStandIn(const Item& item) const;
  bool isSettled(Error error, Item& item);
  void count(const Item& item);
  void tellCounts();
  void revisit(Item item, Error error, const char* syscall);
  void fail(const std::string& name, Error error, const char* syscall);
  uint64_t folderAt(size_t depth);
  [[nodiscard]] std::string pathTo(size_t depth, const std::string& name) const;

  static inline std::atomic<size_t> alive_{0};

  const Settings settings_;
  const RemovalOptions& options_;
  Report& report_;
  const bool isFirst_;
  const size_t lentAt_ = 0;
  Trail trail_;
  // One for the base, and one for each name in the trail.
  std::vector<Level> levels_;
  // Of the tree, and of the starting point's parent until that is left.
  host::Volume volume_ = host::Volume::Local;
  // The entries of the current directory whose verdicts are awaited.
  std::vector<Item> asked_;
  uint64_t question_ = 0;
  std::optional<Failure> failure_;
  // Removed, and not yet in the report.
  uint64_t untoldFiles_ = 0;
  uint64_t untoldDirectories_ = 0;
  int descriptorWaits_ = 0;
};

}  // namespace unlinkat_addon
