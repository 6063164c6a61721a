// The parent directory of the path that `rm` was given. A call that waits can close the parent and
// reopen it, and then gets the same directory or an error.
#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <string>

#include "core/base/file_id.h"
#include "core/base/result.h"
#include "core/resolve/path_at.h"

namespace unlinkat_addon {

class ParentDir {
 public:
  explicit ParentDir(const PathAt& target) : target_(target) {}
  ParentDir(const ParentDir&) = delete;
  ParentDir& operator=(const ParentDir&) = delete;
  ~ParentDir() { close(); }

  // A reopening fails with ENOENT if the path now names nothing, and ESTALE if it names an entry
  // in another directory.
  Error open();

  // Its `parent` is null while the directory is closed.
  [[nodiscard]] const ParentAndName& entry() const { return entry_; }
  [[nodiscard]] bool hasBeenOpen() const { return entry_.parent || id_; }
  // Whether any other removal in the process has fds open.
  [[nodiscard]] bool othersAreOpen() const { return openInProcess_ > (entry_.parent ? 1U : 0U); }

  // Call this before anything is removed. A path such as "t/bin/../../t" leads through the tree
  // itself, so a path without symlinks and ".." is saved for reopening.
  void saveRealPath();

  // Makes open() accept only this directory.
  void expect(const FileId& id) { id_ = id; }

  void closeUntilReopened();

  void close();

 private:
  Result<ParentAndName> reopen(const FileId& id) const;
  static std::string realPathAt(int dir, std::string rest);

  static inline std::atomic<size_t> openInProcess_{0};
  const PathAt& target_;
  ParentAndName entry_;
  std::optional<Result<FileId>> id_;  // If it is an error, the parent cannot be reopened.
  std::optional<std::string> realPrefix_;
};

}  // namespace unlinkat_addon
