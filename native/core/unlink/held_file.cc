#include "core/unlink/held_file.h"

namespace unlinkat_addon {
namespace {

// libfuse lists entries under this number where it makes inode numbers up, one for each name.
constexpr uint64_t kUnknownInode = 0xffffffff;

// The number under which the directory lists `name`, or with an empty name its first entry.
std::optional<uint64_t> listedNumber(int dir, const std::string& name) {
  const Result<DirectoryRef> own = sys::openDirectory(dir, ".", Access::Read);
  std::optional<uint64_t> number;
  const auto take = [&](host::Listed entry) {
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

HeldFile::HeldFile(const Descriptor& file, const FileInfo& firstSight, int dir)
    : file_(file),
      dir_(dir),
      volume_(host::volumeOf(dir)),
      firstSight_(firstSight),
      ownSight_(firstSight) {
  if (!isShared() || !S_ISREG(firstSight.mode)) return;
  host::askAboutOpenFile(file.number());
  if (const Result<FileInfo> info = sys::fstat(file.number(), Freshness::Cached)) ownSight_ = *info;
}

Result<FileInfo> HeldFile::look(const std::string& name) const {
  Result<FileInfo> info = sys::lstatAfresh(dir_, name, volume_);
  // There only a listing comes from the server.
  if (info && volume_ == host::Volume::Leased) {
    info->inode = listedNumber(dir_, name).value_or(info->inode);
  }
  return info;
}

// The descriptor is checked last: a file that is still open then has kept its number throughout.
Error HeldFile::compare(const FileInfo& named) const {
  const Error error = isShared() ? compareShared(named) : compareNow(named);
  return file_.isAsNoted() ? error : Error(EBADF);
}

// In a union the rename copies the file up, after which nothing that was noted of it need hold.
Error HeldFile::compareMoved(const FileInfo& named) const {
  return volume_ == host::Volume::Layered ? compareNow(named) : compare(named);
}

Error HeldFile::compareNow(const FileInfo& named) const {
  const Result<FileInfo> held = sys::fstat(file_.number());
  if (!held) return held.error();
  return held->isSameFileAs(named) ? Error() : Error(kReplaced);
}

Error HeldFile::compareShared(const FileInfo& named) const {
  if (!firstSight_.isSameFileAs(named) || !ownSight_.isSameFileAs(named)) return Error(kReplaced);
  if (!named.isDirectory() && !looksAlike(ownSight_, named) && inventsNumbers(dir_)) {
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
