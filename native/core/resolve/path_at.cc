#include "core/resolve/path_at.h"

#include <fcntl.h>

#include "core/base/sys.h"
#include "core/resolve/beneath.h"
#include "core/resolve/path.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

// Linux answers EAGAIN when any rename or mount on the machine overlaps a lookup of "..".
constexpr int kKernelAttempts = 4;

Result<FdRef> openBeneathAsCached(const FdRef& base, const std::string& path, Emulation emulation) {
  for (int attempt = 0; attempt < kKernelAttempts && !emulation.resolveBeneath; ++attempt) {
    Result<FdRef> directory = sys::openBeneath(base->fd(), path);
    if (directory.error().is(ENOSYS)) break;
    if (!directory.error().is(EAGAIN)) return directory;
  }
  return emulateOpenBeneath(base, path, Freshness::Usual);
}

Result<FdRef> openBeneath(const FdRef& base, const std::string& path, Emulation emulation) {
  Result<FdRef> directory = openBeneathAsCached(base, path, emulation);
  if (!directory || host::fsTypeOf((*directory)->fd()) != host::FsType::Fuse) return directory;
  directory->reset();
  return emulateOpenBeneath(base, path, Freshness::Fresh);
}

bool startsInWorkingDirectory(const PathAt& target) {
  const auto* descriptor = std::get_if<CallerFd>(&target.origin);
  return descriptor != nullptr && descriptor->number() == AT_FDCWD && !isAbsolute(target.path);
}

Result<FdRef> openParent(const PathAt& target, const PathParts& parts) {
  // Held open, the working directory is met once: a chdir on another thread redirects nothing.
  const bool isUsedAgain = target.confined || parts.prefix.empty();
  Result<FdRef> base = isUsedAgain && startsInWorkingDirectory(target)
                           ? sys::openDirectory(AT_FDCWD, ".", Access::Search)
                           : openOrigin(target);
  if (!base) return base;

  if (target.confined && parts.name == "..") {
    if (const Error error = openBeneath(*base, target.path, target.emulation).error()) return error;
  }
  if (parts.prefix.empty()) return base;

  // The dot keeps a link at the end of the prefix a middle component, as it is in the whole path.
  const std::string parent = std::string(parts.prefix) + '.';
  return target.confined ? openBeneath(*base, parent, target.emulation)
                         : sys::openDirectory((*base)->fd(), parent, Access::Search);
}

// The caller wants a part of `base`, such as one user's directory, and must not get all of it.
Result<FdRef> openSubdirectory(const FdRef& base, const PathAt& target) {
  if (target.path.empty()) return Error(ENOENT);
  if (isAbsolute(target.path)) return Error(host::kNotCapable);
  if (isDotOrDotDot(splitPath(target.path).name)) return Error(EINVAL);
  Result<FdRef> directory = openBeneath(base, target.path, target.emulation);
  if (!directory) return directory;
  // A symlink or a bind mount can lead back to `base` too.
  const Result<FileInfo> inner = sys::fstat((*directory)->fd());
  const Result<FileInfo> outer = sys::fstat(base->fd());
  if (!inner || !outer) return inner ? outer.error() : inner.error();
  return inner->devIno() == outer->devIno() ? Error(EINVAL) : directory;
}

}  // namespace

void noteOrigin(PathAt& target) {
  if (startsInWorkingDirectory(target)) {
    target.origin = WorkingDirectory();
  } else if (auto* descriptor = std::get_if<CallerFd>(&target.origin)) {
    descriptor->note();
  }
}

void shareIfSame(FdRef& directory, const FdRef& other) {
  // Through another mount, the same directory can be read-only or have other things mounted in it.
  if (!other || sys::checkSameMount(directory->fd(), other->fd())) return;
  const Result<FileInfo> mine = sys::fstat(directory->fd());
  const Result<FileInfo> theirs = sys::fstat(other->fd());
  if (mine && theirs && mine->devIno() == theirs->devIno()) directory = other;
}

Result<FdRef> openOrigin(const PathAt& target) {
  if (const auto* descriptor = std::get_if<CallerFd>(&target.origin)) {
    return descriptor->asDirectory();
  }
  if (const auto* noted = std::get_if<WorkingDirectory>(&target.origin)) return noted->open();
  if (const auto* path = std::get_if<std::string>(&target.origin)) {
    if (isTooLong(*path)) return Error(ENAMETOOLONG);
    return sys::openDirectory(AT_FDCWD, *path, Access::Search);
  }
  return *std::get_if<FdRef>(&target.origin);
}

Result<FdRef> openWhole(const PathAt& target) {
  if (isTooLong(target.path)) return Error(ENAMETOOLONG);
  const Result<FdRef> origin = openOrigin(target);
  if (!origin) return origin.error();
  if (target.confined) return openSubdirectory(*origin, target);
  return sys::openDirectory((*origin)->fd(), target.path, Access::Search);
}

Result<Entry> locate(const PathAt& target) {
  if (isTooLong(target.path)) return Error(ENAMETOOLONG);
  if (target.path.empty()) return Error(ENOENT);
  if (target.confined && isAbsolute(target.path)) return Error(host::kNotCapable);

  const PathParts parts = splitPath(target.path);
  Result<FdRef> parent = openParent(target, parts);
  if (!parent) return parent.error();
  return Entry{std::move(*parent), std::string(parts.name.empty() ? "/" : parts.name),
               parts.trailingSlash};
}

std::optional<Entry> locateByPath(const PathAt& target) {
  const PathParts parts = splitPath(target.path);
  std::optional<std::string> start;
  if (isAbsolute(target.path) || startsInWorkingDirectory(target)) {
    start = "";
  } else if (const auto* noted = std::get_if<WorkingDirectory>(&target.origin)) {
    start = noted->path();
  } else if (const auto* path = std::get_if<std::string>(&target.origin)) {
    start = *path + '/';
  }
  if (!start || parts.name.empty() || (target.confined && couldLeave(target.path))) return {};
  return Entry{Fd::borrow(AT_FDCWD), start->append(parts.prefix).append(parts.name),
               parts.trailingSlash};
}

Result<FileInfo> inspect(const Entry& entry) {
  Result<FileInfo> info = sys::lstat(entry.parent->fd(), entry.name);
  if (info && entry.mustBeDirectory && !info->isDirectory()) return Error(ENOTDIR);
  return info;
}

bool kernelResolvesBeneath() { return !sys::openBeneath(AT_FDCWD, ".").error().is(ENOSYS); }

}  // namespace unlinkat_addon
