// Decides whether a name in a directory leads to the file that is open as an fd.
//
// On a local file system, an open file's inode number cannot be reused, and lstat is up to date. On
// a remote one neither holds: names and attributes come from a cache, a server can give the number
// to a new file, and a FUSE server that works by path answers fstat for the file that has the name.
//
// Every comparison gives kReplaced for another file, and the errno if a failed system call has left
// the answer open.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/caller_fd.h"
#include "host/host.h"

namespace unlinkat_addon {

class OpenFile {
 public:
  // `initialStat` must have been taken before any lookup of the name, which can change what the
  // kernel has cached for the fd. `isOurs` says that no caller can close the fd.
  OpenFile(CallerFd file, const FileInfo& initialStat, int dir, FsType fsType, bool isOurs);

  [[nodiscard]] bool isRemote() const { return host::isRemote(fsType_); }

  // An lstat that bypasses caches.
  [[nodiscard]] Result<FileInfo> lookUp(const std::string& name) const;

  // In these two, `named` is what lookUp(name) has given.
  Error compare(const FileInfo& named, const std::string& name) const;
  // For after our own rename, by which overlayfs copies the file up and changes its FileId. So
  // on overlayfs it cannot check once more that the caller has not reused the fd's number.
  Error compareRenamed(const FileInfo& named, const std::string& name) const;

  // lookUp() and compare().
  Error checkName(const std::string& name) const;

  // Whether the kernel has one inode for the name and the fd. It passes where there are no handles.
  Error compareHandles(const std::string& name) const;
  // Compares the inode number that the kernel has for the fd now. On a remote file system,
  // compare() uses the number from `initialStat`.
  Error compareCurrentNumber(const FileInfo& named) const;
  [[nodiscard]] uint64_t initialNumber() const { return initial_.inode; }

 private:
  [[nodiscard]] Result<FileInfo> statOpenFileOnServer() const;
  Error compareLocal(const FileInfo& named) const;
  Error compareRemote(const FileInfo& named, const std::string& name) const;
  Error compareSizeAndDate(const FileInfo& named) const;
  [[nodiscard]] Result<std::optional<uint64_t>> listedInode(const std::string& name) const;

  const CallerFd file_;
  const int dir_;
  const FsType fsType_;
  const bool isOurs_;
  const FileInfo initial_;
  const Result<FileInfo> latest_;  // After the server has been asked about the open file itself.
};

}  // namespace unlinkat_addon
