// Decides whether a name in a directory leads to the file that is open as an fd.
//
// On a local file system, an open file's inode number cannot be reused, and lstat is up to date. On
// a remote one neither holds: names and attributes come from a cache, a server can give the number
// to a new file, and a FUSE server that works by path answers fstat for the file that has the name.
#pragma once

#include "core/resolve/caller_state.h"

namespace unlinkat_addon {

class OpenFile {
 public:
  // `initialStat` must have been taken before any lookup of the name, which can change what the
  // kernel has cached for the fd. `isOurs` says that no caller can close the fd.
  OpenFile(CallerFd file, const FileInfo& initialStat, int dir, FsType fsType, bool isOurs)
      : file_(std::move(file)), dir_(dir), fsType_(fsType), isOurs_(isOurs), initial_(initialStat) {
    if (!isRemote() || !S_ISREG(initial_.mode)) return;
    host::revalidateOpenFile(file_.number());
    if (const auto info = sys::fstat(file_.number(), Freshness::Cached)) latest_ = *info;
  }

  [[nodiscard]] bool isRemote() const { return host::isRemote(fsType_); }

  // An lstat that bypasses caches.
  [[nodiscard]] Result<FileInfo> lookUp(const std::string& name) const {
    Result<FileInfo> info = sys::lstatUncached(dir_, name, fsType_);
    // The SMB client answers for an open file's name from its cache. Only a listing is fresh.
    if (info && fsType_ == FsType::Smb) info->inode = listedInode(name).value_or(info->inode);
    return info;
  }

  // kReplaced if `named`, which is from lookUp(), is another file.
  Error compare(const FileInfo& named) const {
    const Error error = isRemote() ? compareRemote(named) : compareLocal(named);
    // Checked last: a file that is still open now has kept its inode number throughout.
    return file_.isAsRecorded() ? error : Error(EBADF);
  }

  Error checkName(const std::string& name) const {
    const Result<FileInfo> named = lookUp(name);
    return named ? compare(*named) : named.error();
  }

  // Like compare(), after our own rename to `aside`, by which overlayfs copies the file up and
  // changes its FileId. So does a FUSE server that derives inode numbers from names.
  Error compareRenamed(const FileInfo& named, const std::string& aside) const {
    if (fsType_ == FsType::Overlay) return compareLocal(named);
    return isOurs_ && fsType_ == FsType::Fuse && hasSameHandle(aside) == true ? Error()
                                                                              : compare(named);
  }

  // Whether the kernel has the same inode for the name as for the fd. Nothing without handles.
  [[nodiscard]] std::optional<bool> hasSameHandle(const std::string& name) const {
    const host::Handle open = host::handleOf(file_.number(), "");
    return open ? std::optional(open == host::handleOf(dir_, name.c_str())) : std::nullopt;
  }

 private:
  // What libfuse lists as every entry's inode number if it makes the numbers up, one for each name.
  static constexpr uint64_t kUnknownInode = 0xffffffff;

  Error compareLocal(const FileInfo& named) const {
    if (isOurs_ && fsType_ == FsType::Local && initial_.devIno() == named.devIno()) return {};
    const Result<FileInfo> open = sys::fstat(file_.number());
    if (!open) return open.error();
    return open->isSameFileAs(named) ? Error() : Error(kReplaced);
  }

  Error compareRemote(const FileInfo& named) const {
    if (!initial_.isSameFileAs(named) || !latest_.isSameFileAs(named)) return Error(kReplaced);
    // Made-up numbers prove nothing. That leaves the size, and the mtime in whole seconds.
    const bool isAlike =
        latest_.size == named.size && latest_.modified.first == named.modified.first;
    if (!named.isDirectory() && !isAlike && listedInode({}) == kUnknownInode) {
      return Error(kReplaced);
    }
    // ESTALE or no links: the open file has been deleted, so a new file has got its number.
    const Result<FileInfo> open = sys::fstat(file_.number(), Freshness::Fresh);
    const bool isDeleted = open ? open->links == 0 && named.links > 0 : open.error().is(ESTALE);
    if (isDeleted) return Error(kReplaced);
    // ENOENT is from a server that works by path. It is about the name that the file was opened by.
    return open.error().is(ENOENT) ? Error() : open.error();
  }

  // The inode number that readdir gives for `name`, or with an empty name for the first entry.
  [[nodiscard]] std::optional<uint64_t> listedInode(const std::string& name) const {
    const Result<FdRef> own = sys::openDirectory(dir_, ".", Access::Read);
    std::optional<uint64_t> inode;
    const auto take = [&](host::DirEntry entry) {
      if (!inode && (name.empty() || name == entry.name)) inode = entry.inode;
    };
    for (bool more = bool(own); more && !inode;) more = *sys::readdir(**own, SIZE_MAX, take);
    return inode;
  }

  const CallerFd file_;
  const int dir_;
  const FsType fsType_;
  const bool isOurs_;
  const FileInfo initial_;
  FileInfo latest_ = initial_;  // After the server has been asked about the open file itself.
};

}  // namespace unlinkat_addon
