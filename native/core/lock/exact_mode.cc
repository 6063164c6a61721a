#include "core/lock/exact_mode.h"

#include <fcntl.h>

#include <cerrno>
#include <cstdint>
#include <string>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/lock/flock.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

constexpr int kCreate = O_RDWR | O_CREAT | O_EXCL;

// A new, empty file under a random name. If the process dies, or the removal of that name fails,
// the file that is left is in no one's way.
class PrivateFile {
 public:
  PrivateFile(int dir, uint32_t mode)
      : dir_(dir),
        name_(sys::privateName()),
        file_(sys::openFile(dir, name_, kCreate, mode)),
        hasName_(file_.ok()) {}
  PrivateFile(const PrivateFile&) = delete;
  PrivateFile& operator=(const PrivateFile&) = delete;
  ~PrivateFile() { closeAndRemove(); }

  [[nodiscard]] const Result<FdRef>& file() const { return file_; }

  // Neither of these two overwrites.
  Error renameTo(const std::string& name) {
    const Error error = sys::renameNoReplace(dir_, name_, name);
    if (!error) hasName_ = false;
    return error;
  }
  Error linkTo(const std::string& name) const { return sys::link(dir_, name_, name); }

  // In this order, since NFS and FUSE only hide a name that is removed while it is open.
  void closeAndRemove() {
    if (!hasName_) return;
    hasName_ = false;
    file_->reset();
    static_cast<void>(sys::unlinkat(dir_, name_, /*removeDirectory=*/false));
  }

 private:
  const int dir_;
  const std::string name_;
  Result<FdRef> file_;
  bool hasName_;
};

// A server that works by path may give the file another inode number under its final name, so the
// mtime is compared. At worst, another caller's lock file of the same moment is taken for ours.
Result<FdRef> reopen(int dir, const std::string& name, const FileInfo& made, FsType fsType) {
  Result<FdRef> file = openToLock(dir, name, LockKind::Exclusive, fsType);
  if (file.failed()) return file;
  const Result<FileInfo> info = sys::fstat((*file)->fd());
  if (info.failed()) return info.error();
  return info->modified == made.modified ? file : Error(kReplaced);
}

Result<FdRef> giveModeAndName(PrivateFile& draft, int dir, const std::string& name, uint32_t mode,
                              FsType fsType) {
  const int fd = (*draft.file())->fd();
  const Result<FileInfo> made = sys::fstat(fd);
  if (made.failed()) return made.error();
  if (const Error error = sys::changeMode(fd, mode)) return error;

  const Error notRenamed = draft.renameTo(name);
  if (!notRenamed) return draft.file();
  if (!isUnsupported(notRenamed)) return notRenamed;

  const Error notLinked = draft.linkTo(name);
  if (!notLinked && !host::isRemote(fsType)) return draft.file();
  if (!notLinked) {
    draft.closeAndRemove();
    return reopen(dir, name, *made, fsType);
  }
  if (!isUnsupported(notLinked)) return notLinked;

  // The file system has neither call. If the fchmod has changed nothing, as on exFAT, a plain open
  // gives the same mode at once.
  const Result<FileInfo> changed = sys::fstat(fd);
  if (changed.failed()) return changed.error();
  if (changed->mode != made->mode) return notLinked;
  draft.closeAndRemove();
  return sys::openFile(dir, name, kCreate, mode);
}

}  // namespace

Result<FdRef> createWithExactMode(int dir, const std::string& name, uint32_t mode, FsType fsType) {
  PrivateFile draft(dir, mode);
  if (draft.file().failed()) return draft.file();
  Result<FdRef> file = giveModeAndName(draft, dir, name, mode, fsType);
  return file.error().is(ENOENT) ? Error(kReplaced) : file;
}

}  // namespace unlinkat_addon
