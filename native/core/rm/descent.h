// Removes some entries of one directory and all that is below them, depth first, a step at a time.
// It acts only on single names, in the directory that its Cursor has open. One thread runs it at a
// time; others can be lent a share of its work.
#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "core/rm/cursor.h"
#include "core/rm/judge.h"
#include "core/rm/ledger.h"

namespace unlinkat_addon {

class Descent {
 public:
  // What all descents of a call share.
  struct Common : Cursor::Ground {
    explicit Common(const Cursor::Ground& ground) : Ground(ground), ledger(ground.options) {}

    // What has changed since is newer than the call.
    host::Time began{};
    std::atomic<bool> isStopped{false};
    // Someone refills a directory as fast as it is emptied, so none is read again.
    std::atomic<bool> isOutpaced{false};
    // A lack of descriptors is no failure yet, and a step has been made since the last.
    bool awaitsDescriptors = true;
    std::atomic<bool> hasMoved{false};
    Precedents precedents;
    Ledger ledger;
  };

  enum class State : uint8_t { Working, AwaitingLoans, AwaitingCaller, Starved, Finished };

  Descent(Common& common, Item start);

  State step();

  [[nodiscard]] bool awaitsCaller() const {
    return ledger_.mailbox().isFull() || judge_.isWaiting();
  }

  [[nodiscard]] bool canLend() { return lendable() != nullptr; }
  [[nodiscard]] bool canLendDirectory() {
    return canLend() && lendable()->pending.front().isDirectory();
  }

  // Gives away half of the work that is nearest the start, if any is worth a thread.
  std::unique_ptr<Descent> lend();

  // Takes back a descent that was lent, and has finished or given up.
  void settle(Descent& loan);

  void letGo() {
    leftLock_.reset();
    cursor_.letGo();
  }

  // For a removal that ends early: gives the directories that it is in their modes back.
  void giveUp();

 private:
  Descent(const Descent& lender, const Level& level);

  State advance();
  void list(Directory& directory);
  void ask(int dir);
  State removeNext(DirectoryRef directory);
  State unlink(int dir, Item item);
  void notUnlinked(int dir, Item item, Error error);
  State enter(DirectoryRef directory, Item item);
  void notEntered(int dir, Item item, Error error);
  void leave(const DirectoryRef& directory);
  void removeLeft(int dir, Level& level);
  Error checkAsJudged(int dir, const Item& item);
  Error remove(int dir, const Item& item);
  template <typename Call>
  Error withAccess(Call call);

  bool isSettled(Error error, Item& item);
  void meetNewcomer(Item item);
  void count(const Item& item, bool isByUs);
  void revisit(Item item, Error error, const char* syscall);
  void fail(const std::string& name, Error error, const char* syscall);
  [[nodiscard]] bool starves(Error error) const;
  Level* lendable();

  Common& common_;
  const RemovalOptions& options_ = common_.options;
  Ledger& ledger_ = common_.ledger;
  Cursor cursor_;
  Judge judge_{ledger_.mailbox()};
  // The directory that the last step has left, and with skipLocked its lock.
  std::optional<Level> left_;
  DirectoryRef leftLock_;
  Clock::time_point lastStep_;
  Counts untold_;
};

}  // namespace unlinkat_addon
