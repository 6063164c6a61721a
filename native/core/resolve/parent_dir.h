// The parent directory of a call's entry. A call that waits can close it and find it again, and
// then gets the same directory or none.
#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "core/resolve/path_at.h"

namespace unlinkat_addon {

class ParentDir {
 public:
  explicit ParentDir(const PathAt& target) : target_(target) {}
  ParentDir(const ParentDir&) = delete;
  ParentDir& operator=(const ParentDir&) = delete;
  ~ParentDir() { close(); }

  // After closeFds() it is ENOENT if the path names nothing by now, and ESTALE if something else.
  Error open();

  // Its parent is null while it is not open.
  [[nodiscard]] const Entry& entry() const { return entry_; }

  // Before anything is removed: notes a way to the parent that has no link or "name/.." in it,
  // since those may lie in what is about to go.
  void resolvePrefix();

  // As if it had been open before, on that directory.
  void expect(const FileId& parent) { parent_ = parent; }

  void closeFds();
  void close();

  [[nodiscard]] bool hasBeenOpen() const { return entry_.parent || parent_; }

  // In the whole process.
  [[nodiscard]] bool othersAreOpen() const { return open_ > (entry_.parent ? 1U : 0U); }

 private:
  Result<Entry> findAgain(const FileId& parent) const;

  static inline std::atomic<size_t> open_{0};

  const PathAt& target_;
  Entry entry_;
  std::optional<FileId> parent_;
  std::optional<std::string> realPrefix_;
};

}  // namespace unlinkat_addon
