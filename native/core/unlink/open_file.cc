#include "core/unlink/open_file.h"

#include <sys/stat.h>

#include <cerrno>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/caller_fd.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

// What libfuse lists as every entry's inode number if it makes the numbers up, one for each name.
constexpr uint64_t kUnknownInode = 0xffffffff;

Error replacedUnless(bool isSame) { return isSame ? Error() : Error(kReplaced); }

}  // namespace

OpenFile::OpenFile(CallerFd file, const FileInfo& initialStat, int dir, FsType fsType, bool isOurs)
    : file_(std::move(file)),
      dir_(dir),
      fsType_(fsType),
      isOurs_(isOurs),
      initial_(initialStat),
      latest_(statOpenFileOnServer()) {}

Result<FileInfo> OpenFile::statOpenFileOnServer() const {
  if (!isRemote() || !S_ISREG(initial_.mode)) return initial_;
  if (const Error error = sys::revalidateOpenFile(file_.number())) return error;
  return sys::fstat(file_.number(), Freshness::Cached);
}

Result<FileInfo> OpenFile::lookUp(const std::string& name) const {
  Result<FileInfo> info = sys::lstatUncached(dir_, name, fsType_);
  if (info.failed() || !mayBe(fsType_, FsType::Smb)) return info;
  // The SMB client answers for an open file's name from its cache. Only a listing is fresh.
  const Result<std::optional<uint64_t>> listed = listedInode(name);
  if (listed.failed()) return listed.error();
  const uint64_t inode = listed->value_or(kUnknownInode);
  if (inode != kUnknownInode) info->inode = inode;
  return info;
}

Error OpenFile::compare(const FileInfo& named, const std::string& name) const {
  const Error error = isRemote() ? compareRemote(named, name) : compareLocal(named);
  // Checked last: a file that is still open now has kept its inode number throughout.
  if (const Error closed = file_.check()) return closed;
  return error;
}

Error OpenFile::compareRenamed(const FileInfo& named, const std::string& name) const {
  return fsType_ == FsType::Overlay ? compareLocal(named) : compare(named, name);
}

Error OpenFile::checkName(const std::string& name) const {
  const Result<FileInfo> named = lookUp(name);
  return named.ok() ? compare(*named, name) : named.error();
}

Error OpenFile::compareHandles(const std::string& name) const {
  const Result<host::Handle> open = sys::handleOf(file_.number(), "");
  if (open.failed()) return open.error();
  if (!*open) return {};
  const Result<host::Handle> named = sys::handleOf(dir_, name);
  return named.ok() ? replacedUnless(*open == *named) : named.error();
}

Error OpenFile::compareCurrentNumber(const FileInfo& named) const {
  const Result<FileInfo> open = sys::fstat(file_.number(), Freshness::Cached);
  return open.ok() ? replacedUnless(open->devIno() == named.devIno()) : open.error();
}

Error OpenFile::compareLocal(const FileInfo& named) const {
  if (isOurs_ && fsType_ == FsType::Local && initial_.devIno() == named.devIno()) return {};
  const Result<FileInfo> open = sys::fstat(file_.number());
  return open.ok() ? replacedUnless(open->isSameFileAs(named)) : open.error();
}

Error OpenFile::compareRemote(const FileInfo& named, const std::string& name) const {
  if (!initial_.isSameFileAs(named)) return Error(kReplaced);
  if (latest_.failed()) return latest_.error();
  if (!latest_->isSameFileAs(named)) return Error(kReplaced);
  if (const Error error = compareSizeAndDate(named)) return error;

  // The numbers are equal. But a new file may have the number of a deleted open file.
  const Result<FileInfo> open = sys::fstat(file_.number(), Freshness::Fresh);
  if (open.error().is(ESTALE)) return Error(kReplaced);
  // ENOENT is from a server that works by path. It is about the name that the file was opened by.
  if (open.error().is(ENOENT)) return {};
  if (open.failed()) return open.error();
  if (open->links == 0 && named.links > 0) return Error(kReplaced);
  // Without statx(2), that fstat came from the cache. On NFS, a new file has another handle too.
  const bool mayBeLikeNfs = mayBe(fsType_, FsType::Nfs) || fsType_ == FsType::Unlisted;
  if (open->ignoresFreshness && mayBeLikeNfs) return compareHandles(name);
  return {};
}

// Where a FUSE server makes inode numbers up, equal numbers prove nothing, so the size and the
// mtime (in whole seconds) must match too. Where the numbers are real, a difference in those is
// only a write to the same file. A listing shows which kind of server this is.
Error OpenFile::compareSizeAndDate(const FileInfo& named) const {
  if (!mayBe(fsType_, FsType::Fuse) || named.isDirectory()) return {};
  if (latest_->size == named.size && latest_->modified.first == named.modified.first) return {};
  const Result<std::optional<uint64_t>> listed = listedInode({});
  if (listed.failed()) return listed.error();
  const bool areNumbersMadeUp = *listed == kUnknownInode;
  return areNumbersMadeUp ? Error(kReplaced) : Error();
}

// The inode number that readdir gives for `name`, or with an empty name for the first entry.
// Nothing if no such entry is listed.
Result<std::optional<uint64_t>> OpenFile::listedInode(const std::string& name) const {
  const Result<FdRef> own = sys::openDirectory(dir_, ".", Access::Read);
  if (own.failed()) return own.error();
  std::optional<uint64_t> inode;
  const auto take = [&](host::DirEntry entry) {
    if (!inode && (name.empty() || name == entry.name)) inode = entry.inode;
  };
  for (;;) {
    const Result<bool> hasMore = sys::readdir(**own, SIZE_MAX, take);
    if (hasMore.failed()) return hasMore.error();
    if (inode || !*hasMore) return inode;
  }
}

}  // namespace unlinkat_addon
