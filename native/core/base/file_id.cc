#include "core/base/file_id.h"

#include <fcntl.h>

#include <array>
#include <climits>

namespace unlinkat_addon {

Result<FileId> FileId::of(int dir, const std::string& name, bool withHandle) {
  const Result<FileInfo> info =
      name.empty() ? sys::fstat(dir, Freshness::Cached) : sys::lstat(dir, name);
  if (!info) return info.error();
  return FileId{*info, withHandle ? host::handleOf(dir, name.c_str()) : host::Handle()};
}

FileId FileId::withoutBirth() const {
  FileId copy = *this;
  copy.info.born = {};
  return copy;
}

bool FileId::isSameAs(const FileId& other, int dir) const {
  if (handle.digest != 0 && other.handle.digest != 0) {
    return handle.digest == other.handle.digest && handle.mount == other.handle.mount;
  }
  if (info.isSameFileAs(other.info)) return true;
  // In a union, a directory is born again by the first removal in it.
  return info.isDirectory() && info.devIno() == other.info.devIno() &&
         host::fsTypeOf(dir) == host::FsType::Overlay;
}

Error FileId::check(int dir, const std::string& name) const {
  const Result<FileId> now = of(dir, name, handle.digest != 0);
  if (!now) return now.error();
  return isSameAs(*now, dir) ? Error() : Error(kReplaced);
}

void CallerFd::note() {
  if (number_ < 0) return;
  noted_ = std::make_shared<const Result<FileId>>(FileId::of(number_));
  if (noted_->error().is(EBADF)) number_ = kBad;
}

bool CallerFd::isAsNoted() const {
  if (!noted_) return true;
  if (*noted_) return (*noted_)->matches(number_);
  return FileId::of(number_).error().is(noted_->error().code());
}

Result<FileInfo> CallerFd::initialStat() const {
  if (!isAsNoted()) return Error(EBADF);
  if (noted_ && *noted_) return (*noted_)->info;
  return sys::fstat(number_, Freshness::Cached);
}

FdRef CallerFd::asDirectory() const {
  if (noted_ && *noted_) {
    // A descriptor of our own cannot be recycled between this check and its use.
    if (const Result<FdRef> own = sys::openDirectory(number_, ".", Access::Search)) {
      return (*noted_)->matches((*own)->fd()) ? *own : Fd::borrow(kBad);
    }
  }
  return Fd::borrow(isAsNoted() ? number_ : kBad);
}

WorkingDirectory::WorkingDirectory()
    : noted_(std::make_shared<const Result<FileId>>(FileId::of(AT_FDCWD))) {
  std::array<char, PATH_MAX> path;
  if (getcwd(path.data(), path.size()) != nullptr) path_ = std::string(path.data()) + '/';
}

Result<FdRef> WorkingDirectory::open() const {
  if (!*noted_) return noted_->error();
  Result<FdRef> found = sys::openDirectory(AT_FDCWD, ".", Access::Search);
  if (found ? (*noted_)->matches((*found)->fd()) : (*noted_)->matches(AT_FDCWD)) return found;
  if (path_.empty()) return Error(ESTALE);
  found = Error(ESTALE);  // Gives the descriptor back, which may be the only one to spare.
  found = sys::openDirectory(AT_FDCWD, path_, Access::Search);
  if (found && !(*noted_)->matches((*found)->fd())) return Error(ESTALE);
  return found;
}

std::optional<std::string> WorkingDirectory::path() const {
  if (*noted_ && !path_.empty() && (*noted_)->matches(AT_FDCWD, path_)) return path_;
  return std::nullopt;
}

void WorkingDirectory::forgetBirth() {
  if (*noted_) noted_ = std::make_shared<const Result<FileId>>((*noted_)->withoutBirth());
}

}  // namespace unlinkat_addon
