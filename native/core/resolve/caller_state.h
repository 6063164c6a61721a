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

  // EBADF if the number refers to another file than was recorded.
  Error check() const {
    if (!recorded_) return {};
    if (*recorded_) return checkOpenAs(number_);
    // An fd that may not be described, as under Capsicum, is known only by that refusal.
    const Error refusal = recorded_->error();
    if (!refusal.is(EACCES, EPERM, host::kNotCapable)) return refusal;
    return FileId::of(number_).error().is(refusal.code()) ? Error() : Error(EBADF);
  }

  // The fstat from the time of record(), or else the kernel's cached one.
  [[nodiscard]] Result<FileInfo> initialStat() const {
    if (recorded_ && *recorded_) return (*recorded_)->info;
    return sys::fstat(number_, Freshness::Cached);
  }

  // The fd to resolve paths from. It is Fd::kBad if the number has been reused, so that the kernel
  // decides whether EBADF comes before other errors, and ignores the fd for an absolute path.
  [[nodiscard]] Result<FdRef> asDirectory() const {
    // If we can open an fd of our own, the caller cannot close it between the check and its use.
    FdRef own;
    if (recorded_ && *recorded_) {
      if (const auto opened = sys::openDirectory(number_, ".", Access::Search)) own = *opened;
    }
    const Error error = own ? checkOpenAs(own->fd()) : check();
    if (error.is(EBADF)) return Fd::borrow(Fd::kBad);
    if (error) return error;
    return own ? own : Fd::borrow(number_);
  }

 private:
  Error checkOpenAs(int fd) const {
    const Error error = (*recorded_)->check(fd);
    return error.is(kReplaced) ? Error(EBADF) : error;
  }

  int number_;
  std::shared_ptr<const Result<FileId>> recorded_;  // It is null until record() is called.
};

// The working directory at the time of construction. It is known by its identity. Its path serves
// only to find it again after a chdir, and what that path leads to is always compared.
class WorkingDirectory {
 public:
  WorkingDirectory() : id_(std::make_shared<Result<FileId>>(FileId::of(AT_FDCWD))) {
    std::array<char, PATH_MAX> path;
    if (getcwd(path.data(), path.size()) != nullptr) path_ = path.data();
  }

  // For a call that the permission model has just allowed, in the working directory whose path was
  // `judged`. If that path has changed since, every use of the result fails with ESTALE. Even on
  // the main thread a chdir can come in between, from a getter or an async hook of the program.
  static WorkingDirectory judgedAs(const std::string& judged) {
    WorkingDirectory cwd;
    Error error = cwd.path_ == judged ? Error() : Error(ESTALE);
    // Under a worker, the main thread may chdir away and back between the constructor's two calls.
    if (!error && !host::isMainThread()) error = cwd.check(AT_FDCWD, judged);
    if (error) *cwd.id_ = error;
    return cwd;
  }

  // ESTALE if `path` in `dir`, or without a path `dir` itself, is another directory than this.
  Error check(int dir, const std::string& path = {}) const {
    const Error error = *id_ ? (*id_)->check(dir, path) : id_->error();
    return error.is(kReplaced) ? Error(ESTALE) : error;
  }

  // After a chdir, the directory is opened by its path: ESTALE if another one is there by now.
  [[nodiscard]] Result<FdRef> open() const {
    if (!*id_) return id_->error();
    {
      // This fd is closed at the end of the block, since it may have been the only free one.
      Result<FdRef> current = sys::openDirectory(AT_FDCWD, ".", Access::Search);
      if (!check(current ? (*current)->fd() : AT_FDCWD)) return current;
    }
    if (path_.empty()) return Error(ESTALE);
    Result<FdRef> found = sys::openDirectory(AT_FDCWD, path_, Access::Search);
    if (!found) return found;
    if (const Error error = check((*found)->fd())) return error;
    return found;
  }

  // It is empty if getcwd(3) failed. Another directory may have that path by now.
  [[nodiscard]] const std::string& path() const { return path_; }

  // It is zero if the directory could not be recorded.
  [[nodiscard]] DevIno devIno() const { return *id_ ? (*id_)->info.devIno() : DevIno(); }

  void forgetBirth() {
    if (*id_) (*id_)->forgetBirth();
  }

 private:
  std::shared_ptr<Result<FileId>> id_;
  std::string path_;
};

}  // namespace unlinkat_addon
