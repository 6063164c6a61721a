// The caller's fds and working directory, which the caller can change while an async call is
// queued. The call records which files they are when it is made, and later acts on those files or
// fails. Recording waits for no server, and opens no fd, so any number of calls can be queued.
#pragma once

#include <fcntl.h>

#include <array>
#include <climits>
#include <optional>

#include "core/base/file_id.h"

namespace unlinkat_addon {

class CallerFd {
 public:
  explicit CallerFd(int number) : number_(number) {}

  [[nodiscard]] int number() const { return number_; }

  // Records which file the number refers to. From then on, any other file under it is EBADF.
  void record() {
    if (number_ < 0) return;
    recorded_ = std::make_shared<const Result<FileId>>(FileId::of(number_));
    if (recorded_->error().is(EBADF)) number_ = Fd::kBad;
  }

  [[nodiscard]] bool isAsRecorded() const {
    if (!recorded_) return true;
    if (*recorded_) return (*recorded_)->matches(number_);
    return FileId::of(number_).error().is(recorded_->error().code());
  }

  // The fstat from the time of record(), or else the kernel's cached one.
  [[nodiscard]] Result<FileInfo> initialStat() const {
    if (!isAsRecorded()) return Error(EBADF);
    if (recorded_ && *recorded_) return (*recorded_)->info;
    return sys::fstat(number_, Freshness::Cached);
  }

  // The fd to resolve paths from. It is Fd::kBad if the number has been reused, so that the kernel
  // decides whether EBADF comes before other errors, and ignores the fd for an absolute path.
  [[nodiscard]] FdRef asDirectory() const {
    // If we can open an fd of our own, the caller cannot close it between the check and its use.
    if (recorded_ && *recorded_) {
      const Result<FdRef> own = sys::openDirectory(number_, ".", Access::Search);
      if (own) return (*recorded_)->matches((*own)->fd()) ? *own : Fd::borrow(Fd::kBad);
    }
    return Fd::borrow(isAsRecorded() ? number_ : Fd::kBad);
  }

 private:
  int number_;
  // An error if fstat is not permitted on the fd, as under Capsicum.
  std::shared_ptr<const Result<FileId>> recorded_;
};

// The working directory at the time of construction.
class WorkingDirectory {
 public:
  WorkingDirectory() : id_(std::make_shared<Result<FileId>>(FileId::of(AT_FDCWD))) {
    std::array<char, PATH_MAX> path;
    if (getcwd(path.data(), path.size()) != nullptr) path_ = std::string(path.data()) + '/';
  }

  // After a chdir, the directory is opened by its path: ESTALE if another one is there by now.
  [[nodiscard]] Result<FdRef> open() const {
    if (!*id_) return id_->error();
    Result<FdRef> found = sys::openDirectory(AT_FDCWD, ".", Access::Search);
    if ((*id_)->matches(found ? (*found)->fd() : AT_FDCWD)) return found;
    if (path_.empty()) return Error(ESTALE);
    found->reset();  // That may have been the only free fd.
    found = sys::openDirectory(AT_FDCWD, path_, Access::Search);
    return found && !(*id_)->matches((*found)->fd()) ? Error(ESTALE) : found;
  }

  // Its path with a final slash, or nothing if that path no longer leads to it.
  [[nodiscard]] std::optional<std::string> path() const {
    if (*id_ && !path_.empty() && !(*id_)->check(AT_FDCWD, path_)) return path_;
    return std::nullopt;
  }

  FileId& id() { return **id_; }

 private:
  std::shared_ptr<Result<FileId>> id_;
  std::string path_;
};

}  // namespace unlinkat_addon
