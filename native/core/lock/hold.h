// What `lock` and `tempDir` hold: an open file with a flock(2) on it, which ends when that is
// closed, however the process ends.
//
// The caller gets only a duplicate of the descriptor. So whatever the caller closes, the file stays
// open until letGo(), and on a local volume no other file can get its inode number.
#pragma once

#include <optional>

#include "core/resolve/place.h"

namespace unlinkat_addon {

class Hold {
 public:
  explicit Hold(Place place) : place_(std::move(place)) { noteOrigin(place_); }
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold() { closeDuplicate(); }

  // One try. kLocked if another has it.
  Error lockFile();

  // Makes a directory whose path is the place's and `suffix()`.
  Error makeDirectory();

  // Removes a lock's file, if that is ours and empty. Fails if the name has been lost. Returns
  // nothing if `mayWait` and the directory is busy.
  std::optional<Error> removeFile(bool mayWait);

  // Unlocks, also for a child that was given the descriptor. EBADF if the caller has closed fd().
  Error letGo();

  // The caller's duplicate.
  [[nodiscard]] int fd() const { return duplicate_ ? duplicate_->fd() : Descriptor::kBad; }
  [[nodiscard]] const std::string& suffix() const { return suffix_; }
  [[nodiscard]] const Fingerprint& parent() const { return parent_; }
  [[nodiscard]] const Fingerprint& itself() const { return itself_; }

 private:
  Result<DirectoryRef> openOrCreate(const Entry& entry);
  // Locks `file`, checks that the entry still names it, and keeps it.
  Error take(Entry entry, DirectoryRef file, int operation);
  Error check() const;
  bool closeDuplicate();

  Place place_;
  DirectoryRef file_;
  DirectoryRef duplicate_;
  Fingerprint itself_;
  Fingerprint parent_;
  // The file that this call has created. take() clears this if it locks a different file.
  std::optional<Fingerprint> created_;
  std::string suffix_;
};

}  // namespace unlinkat_addon
