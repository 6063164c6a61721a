#include "core/unlink/open_file.h"

namespace unlinkat_addon {
namespace {

// libfuse lists entries under this number where it makes inode numbers up, one for each name.
constexpr uint64_t kUnknownInode = 0xffffffff;

// The number under which the directory lists `name`, or with an empty name its first entry.
std::optional<uint64_t> listedNumber(int dir, const std::string& name) {
  const Result<FdRef> own = sys::openDirectory(dir, ".", Access::Read);
  std::optional<uint64_t> number;
  const auto take = [&](host::DirEntry entry) {
    if (!number && (name.empty() || name == entry.name)) number = entry.inode;
  };
  while (own && !number && *sys::readdir(**own, SIZE_MAX, take)) {
  }
  return number;
}

bool inventsNumbers(int dir) { return listedNumber(dir, {}) == kUnknownInode; }

// In whole seconds, which is all that such servers keep.
bool looksAlike(const FileInfo& one, const FileInfo& other) {
  return one.size == other.size && one.modified.first == other.modified.first;
}

}  // namespace

OpenFile::OpenFile(const CallerFd& file, const FileInfo& initialStat, int dir)
    : file_(file),
      dir_(dir),
      fsType_(host::fsTypeOf(dir)),
      initialStat_(initialStat),
      latestStat_(initialStat) {
  if (!isRemote() || !S_ISREG(initialStat.mode)) return;
  host::revalidateOpenFile(file.number());
  if (const Result<FileInfo> info = sys::fstat(file.number(), Freshness::Cached))
    latestStat_ = *info;
}

Result<FileInfo> OpenFile::look(const std::string& name) const {
  Result<FileInfo> info = sys::lstatUncached(dir_, name, fsType_);
  // There only a listing comes from the server.
  if (info && fsType_ == host::FsType::Smb) {
    info->inode = listedNumber(dir_, name).value_or(info->inode);
  }
  return info;
}

// The descriptor is checked last: a file that is still open then has kept its number throughout.
Error OpenFile::compare(const FileInfo& named) const {
  const Error error = isRemote() ? compareRemote(named) : compareNow(named);
  return file_.isAsNoted() ? error : Error(EBADF);
}

// In a union the rename copies the file up, after which nothing that was noted of it need hold.
Error OpenFile::compareMoved(const FileInfo& named) const {
  return fsType_ == host::FsType::Overlay ? compareNow(named) : compare(named);
}

Error OpenFile::compareNow(const FileInfo& named) const {
  const Result<FileInfo> held = sys::fstat(file_.number());
  if (!held) return held.error();
  return held->isSameFileAs(named) ? Error() : Error(kReplaced);
}

Error OpenFile::compareRemote(const FileInfo& named) const {
  if (!initialStat_.isSameFileAs(named) || !latestStat_.isSameFileAs(named))
    return Error(kReplaced);
  if (!named.isDirectory() && !looksAlike(latestStat_, named) && inventsNumbers(dir_)) {
    return Error(kReplaced);
  }
  // The number is the held file's only while that file exists. ENOENT is from a server that works
  // by path, about the name that the file was opened by.
  const Result<FileInfo> held = sys::fstat(file_.number(), Freshness::Fresh);
  if (held.error().is(ESTALE) || (held && held->links == 0 && named.links > 0)) {
    return Error(kReplaced);
  }
  return held.error().is(ENOENT) ? Error() : held.error();
}

}  // namespace unlinkat_addon
