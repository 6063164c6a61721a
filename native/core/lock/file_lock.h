// What `lock` and `tempDir` hold: an open file with a flock(2) on it, which ends when that is
// closed, however the process ends.
//
// The caller gets only a duplicate of the descriptor. So whatever the caller closes, the file stays
// open until unlock(), and on a local volume no other file can get its inode number.
#pragma once

#include <optional>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

class FileLock {
 public:
  explicit FileLock(PathAt target) : target_(std::move(target)) { recordOrigin(target_); }
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock() { closeDuplicate(); }

  // One try. kLocked if another has it.
  Error lockFile();

  // Makes a directory whose path is the place's and `suffix()`.
  Error makeDirectory();

  // Removes a lock's file, if that is ours and empty. Fails if the name has been lost. Returns
  // nothing if `mayWait` and the directory is busy.
  std::optional<Error> removeFile(bool mayWait);

  // Unlocks, also for a child that was given the descriptor. EBADF if the caller has closed fd().
  Error unlock();

  // The caller's duplicate.
  [[nodiscard]] int fd() const { return duplicate_ ? duplicate_->fd() : Fd::kBad; }
  [[nodiscard]] const std::string& suffix() const { return suffix_; }
  [[nodiscard]] const FileId& parent() const { return parent_; }
  [[nodiscard]] const FileId& itself() const { return itself_; }

 private:
  Result<FdRef> openOrCreate(const Entry& entry);
  // Locks `file`, checks that the entry still names it, and keeps it.
  Error take(Entry entry, FdRef file, int operation);
  Error check() const;
  bool closeDuplicate();

  PathAt target_;
  FdRef file_;
  FdRef duplicate_;
  FileId itself_;
  FileId parent_;
  // The file that this call has created. take() clears this if it locks a different file.
  std::optional<FileId> created_;
  std::string suffix_;
};

}  // namespace unlinkat_addon
