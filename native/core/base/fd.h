// A descriptor that is closed when its last user lets go. It is a directory's, or a locked file's.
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
  static FdRef own(int fd) { return std::make_shared<Fd>(fd, true); }

  // For the caller's descriptor, or AT_FDCWD, which are never closed here.
  static FdRef borrow(int fd) { return std::make_shared<Fd>(fd, false); }

  Fd(int fd, bool owned) : fd_(fd), owned_(owned) {}
  Fd(const Fd&) = delete;
  Fd& operator=(const Fd&) = delete;
  ~Fd() {
    if (unlocks_) flock(fd_, LOCK_UN);
    if (stream_ != nullptr) {
      closedir(stream_);
    } else if (owned_) {
      close(fd_);
    }
  }

  [[nodiscard]] int fd() const { return fd_; }

  // Closing is not enough: a child that was forked meanwhile would keep a flock until its exec.
  void unlockOnClose(bool unlocks) { unlocks_ = unlocks; }

  // Someone else has closed it.
  void disown() { owned_ = unlocks_ = false; }

  [[nodiscard]] bool hasBeenRead() const { return hasBeenRead_; }

  // For host::readEntries.
  DIR** startReading() {
    hasBeenRead_ = true;
    return &stream_;
  }

  void rewind() {
    stream_ != nullptr ? rewinddir(stream_) : static_cast<void>(lseek(fd_, 0, SEEK_SET));
  }

 private:
  int fd_;
  bool owned_;
  bool unlocks_ = false;
  bool hasBeenRead_ = false;
  DIR* stream_ = nullptr;
};

}  // namespace unlinkat_addon
