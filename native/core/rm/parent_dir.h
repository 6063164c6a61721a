// The parent directory of the path that `rm` was given. A call that waits can close the parent and
// reopen it, and then gets the same directory or an error.
#pragma once

#include <atomic>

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
  Error open() {
    if (entry_.parent) return {};
    if (id_ && !*id_) return id_->error();
    Result<Entry> entry = id_ ? reopen(**id_) : locate(target_);
    if (!entry) return entry.error();
    entry_ = std::move(*entry);
    ++openInProcess_;
    return {};
  }

  // Its `parent` is null while the directory is closed.
  [[nodiscard]] const Entry& entry() const { return entry_; }
  [[nodiscard]] bool hasBeenOpen() const { return entry_.parent || id_; }
  // Whether any other removal in the process has fds open.
  [[nodiscard]] bool othersAreOpen() const { return openInProcess_ > (entry_.parent ? 1U : 0U); }

  // Call this before anything is removed. A path such as "t/bin/../../t" leads through the tree
  // itself, so a path without symlinks and ".." is saved for reopening.
  void saveRealPath() {
    const std::string prefix(splitPath(target_.path).prefix);
    if (realPrefix_ || prefix.empty()) return;
    const Result<FdRef> origin = openOrigin(target_);
    if (origin) realPrefix_ = realPathAt((*origin)->fd(), prefix);
  }

  // Makes open() accept only this directory.
  void expect(const FileId& id) { id_ = id; }

  void closeUntilReopened() {
    if (entry_.parent && !id_) id_ = FileId::of(entry_.parent->fd());
    close();
  }

  void close() {
    if (std::exchange(entry_.parent, nullptr)) --openInProcess_;
  }

 private:
  Result<Entry> reopen(const FileId& id) const {
    if (realPrefix_) {
      PathAt real = target_;
      real.path.replace(0, splitPath(target_.path).prefix.size(), *realPrefix_);
      Result<Entry> entry = locate(real);
      const Error error = entry ? id.check(entry->parent->fd()) : entry.error();
      if (!error) return entry;
      // Only these say that the directory is no longer there, and may be found the other way.
      if (!error.is(kReplaced, ENOENT, ENOTDIR, ELOOP, ESTALE, EACCES, ENAMETOOLONG,
                    host::kNotCapable)) {
        return error;
      }
    }
    Result<Entry> entry = locate(target_);
    if (entry.error().is(ENOTDIR)) return Error(ENOENT);
    if (!entry) return entry;
    const Error error = id.check(entry->parent->fd());
    if (!error) return entry;
    if (!error.is(kReplaced)) return error;
    return Error(lstatEntry(*entry).error().is(ENOENT) ? ENOENT : ESTALE);
  }

  // Like realpath(3), but relative to `dir`, and with a final slash. A wrong result does no harm,
  // since reopen() compares the directory that it leads to.
  static std::string realPathAt(int dir, std::string rest) {
    std::string real = isAbsolute(rest) ? "/" : "";
    for (int symlinks = 0; !rest.empty();) {
      const std::string name = rest.substr(0, rest.find('/'));
      rest.erase(0, name.size() + 1);
      if (name.empty() || name == ".") continue;
      const PathParts above = splitPath(real);
      if (name == ".." && !above.name.empty() && above.name != "..") {
        real.resize(above.prefix.size());
      } else if (const auto to = sys::readlink(dir, real + name);
                 to && ++symlinks <= kMaxSymlinks) {
        rest.insert(0, *to + '/');
        if (isAbsolute(*to)) real = "/";
      } else {
        real += name + '/';
      }
    }
    return real;
  }

  static inline std::atomic<size_t> openInProcess_{0};
  const PathAt& target_;
  Entry entry_;
  std::optional<Result<FileId>> id_;  // If it is an error, the parent cannot be reopened.
  std::optional<std::string> realPrefix_;
};

}  // namespace unlinkat_addon
