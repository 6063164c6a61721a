// Removes some entries of one directory and all that is below them, depth first, a step at a time.
// It acts only on single names in directories that it has opened without following a link or
// entering a mount. One thread runs it at a time; others can be lent a share of its work.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "core/resolve/place.h"
#include "core/resolve/trail.h"
#include "core/rm/listing.h"
#include "core/rm/report.h"

namespace unlinkat_addon {

class Descent {
 public:
  struct Settings {
    Report& report;
    size_t mostHeld;
    Emulation emulation;
  };

  enum class State : uint8_t { Working, AwaitingLoans, Finished };

  struct Summary {
    // Where it started, as a depth of the descent that lent it.
    size_t lentAt;
    // Of the entries that it was given: how many are left, and whether any went.
    uint64_t stuck;
    bool shrank;
    // With a path from the directory where it started.
    std::optional<Failure> failure;
  };

  Descent(const Settings& settings, DirectoryRef base, std::vector<Item> items, size_t lentAt = 0);
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent() { --alive_; }

  // In the whole process.
  static size_t alive() { return alive_; }

  State step();

  // Once it has finished.
  Summary takeSummary();

  [[nodiscard]] bool canLend() const { return lendable() != nullptr; }

  // Gives away half of the work that is nearest the base, if any is worth a thread.
  std::unique_ptr<Descent> lend();

  // Takes the summary of a descent that was lent.
  void settle(Summary summary);

 private:
  struct Level {
    std::vector<Item> pending;
    size_t pendingAbove = 0;
    size_t loans = 0;
    uint64_t stuck = 0;
    uint8_t visits = 0;
    bool isListed = false;
    bool isReadAgain = false;
    bool shrank = false;
    // It could not be reopened, so it is left as it is and its name is tried again.
    bool isLost = false;
  };

  [[nodiscard]] const Trail::Held* lendable() const;
  DirectoryRef here();
  void list();
  void removeNext();
  void unlink(int dir, Item item);
  void enter(int dir, Item item);
  void leave();
  [[nodiscard]] bool isStandIn(const Item& item) const;
  bool wasRemoved(Error error, std::atomic<uint64_t>& total);
  void revisit(Item item, Error error, const char* syscall);
  void fail(const std::string& name, Error error, const char* syscall);
  [[nodiscard]] std::string pathTo(size_t depth, const std::string& name) const;

  static inline std::atomic<size_t> alive_{0};

  Settings settings_;
  size_t lentAt_;
  Trail trail_;
  // One for the base, and one for each name in the trail.
  std::vector<Level> levels_;
  std::optional<Failure> failure_;
  int descriptorWaits_ = 0;
};

}  // namespace unlinkat_addon
