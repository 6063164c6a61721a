// A reference-counted file descriptor, which is closed when its last FdRef goes.
#pragma once

#include <dirent.h>
#include <sys/file.h>
#include <unistd.h>

#include <memory>

namespace unlinkat_addon {

class Fd;
using FdRef = std::shared_ptr<Fd>;

class Fd {
 public:
  // A system call that uses this number fails with EBADF. With an absolute path, it is not used.
  static constexpr int kBad = -1;

  static FdRef own(int fd) { return std::make_shared<Fd>(fd, /*isOwned=*/true); }
  // For the caller's fd, or AT_FDCWD, which are never closed here.
  static FdRef borrow(int fd) { return std::make_shared<Fd>(fd, /*isOwned=*/false); }

  Fd(int fd, bool isOwned) : fd_(fd), isOwned_(isOwned) {}
  Fd(const Fd&) = delete;
  Fd& operator=(const Fd&) = delete;
  ~Fd() {
    if (unlocksOnClose_) flock(fd_, LOCK_UN);
    if (!isOwned_) return;
    if (stream_ != nullptr) {
      closedir(stream_);
    } else {
      close(fd_);
    }
  }

  [[nodiscard]] int fd() const { return fd_; }

  // To close a locked fd is not enough: a child that was just forked keeps the flock until exec.
  void unlockOnClose() { unlocksOnClose_ = true; }
  void keepLockOnClose() { unlocksOnClose_ = false; }

  // For an fd that the caller has closed, and whose number may belong to another file by now.
  void disown() { isOwned_ = unlocksOnClose_ = false; }

  // For a directory. startReading() gives the stream argument of host::readEntries.
  [[nodiscard]] bool hasBeenRead() const { return hasBeenRead_; }
  DIR** startReading() {
    hasBeenRead_ = true;
    return &stream_;
  }

 private:
  int fd_;
  bool isOwned_;
  bool unlocksOnClose_ = false;
  bool hasBeenRead_ = false;
  DIR* stream_ = nullptr;
};

}  // namespace unlinkat_addon
