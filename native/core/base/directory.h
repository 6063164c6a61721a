// A directory descriptor that is closed when its last user lets go.
#pragma once

#include <dirent.h>
#include <unistd.h>

#include <memory>

namespace unlinkat_addon {

class Directory;
using DirectoryRef = std::shared_ptr<Directory>;

class Directory {
 public:
  static DirectoryRef own(int fd) { return std::make_shared<Directory>(fd, true); }

  // For the caller's descriptor, or AT_FDCWD, which are never closed here.
  static DirectoryRef borrow(int fd) { return std::make_shared<Directory>(fd, false); }

  Directory(int fd, bool owned) : fd_(fd), owned_(owned) {}
  Directory(const Directory&) = delete;
  Directory& operator=(const Directory&) = delete;
  ~Directory() {
    if (stream_ != nullptr) {
      closedir(stream_);
    } else if (owned_) {
      close(fd_);
    }
  }

  [[nodiscard]] int fd() const { return fd_; }

  // Null until the directory is first read. The stream takes over the descriptor.
  [[nodiscard]] DIR* stream() const { return stream_; }
  bool openStream() {
    stream_ = fdopendir(fd_);
    return stream_ != nullptr;
  }

 private:
  int fd_;
  bool owned_;
  DIR* stream_ = nullptr;
};

}  // namespace unlinkat_addon
