// What belongs to the caller, who may change it while a call waits: a descriptor's number, and the
// working directory. The call notes what they mean, without waiting for any server, and its work
// acts on that or not at all.
#pragma once

#include <optional>
#include <string>

#include "core/base/sys.h"

namespace unlinkat_addon {

// Which file this is, even after it has been closed and its inode number given to another.
struct FileId {
  FileInfo info;
  host::Handle handle;

  // An empty name means `dir` itself.
  static Result<FileId> of(int dir, const std::string& name = {}, bool withHandle = true);

  // A copy that is not compared by its time of birth, which utimes(2) lowers on FreeBSD and macOS.
  // It can match a later file with the same inode number, unless this one is kept open.
  [[nodiscard]] FileId withoutBirth() const;

  // `dir` is any directory on the same volume.
  [[nodiscard]] bool isSameAs(const FileId& other, int dir) const;

  // kReplaced if that is another file.
  Error check(int dir, const std::string& name = {}) const;

  [[nodiscard]] bool matches(int dir, const std::string& name = {}) const {
    return !check(dir, name);
  }
};

class CallerFd {
 public:
  // Every system call answers this number with EBADF.
  static constexpr int kBad = -1;

  explicit CallerFd(int number) : number_(number) {}

  [[nodiscard]] int number() const { return number_; }

  // Notes which file the number means now. From then on, any other counts as a bad descriptor.
  void note();

  // False if the number no longer means the noted file.
  [[nodiscard]] bool isAsNoted() const;

  // The file as the kernel knew it when it was noted, or else knows it now.
  [[nodiscard]] Result<FileInfo> initialStat() const;

  // The directory for paths to start from. It is kBad if it is no longer the noted one, which
  // leaves it to the kernel to rank EBADF among its errors and to ignore it for an absolute path.
  [[nodiscard]] FdRef asDirectory() const;

 private:
  int number_;
  // An error where the descriptor has no right to be described, as under Capsicum.
  std::shared_ptr<const Result<FileId>> noted_;
};

// It takes no descriptor to note, so any number of calls can wait, each with its own.
class WorkingDirectory {
 public:
  WorkingDirectory();

  // After a chdir it is found by its path: ESTALE if another directory is there by now.
  [[nodiscard]] Result<FdRef> open() const;

  // With a final slash. Nothing if that path no longer leads to it.
  [[nodiscard]] std::optional<std::string> path() const;

  // See Fingerprint::withoutBirth.
  void forgetBirth();

 private:
  std::shared_ptr<const Result<FileId>> noted_;
  std::string path_;
};

}  // namespace unlinkat_addon
