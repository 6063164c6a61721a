#include "core/resolve/place.h"

#include <fcntl.h>

#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "core/resolve/walk.h"
#include "host/host.h"

namespace unlinkat_addon {
namespace {

// Linux answers EAGAIN when any rename or mount on the machine overlaps a lookup of "..".
constexpr int kKernelAttempts = 4;

Result<DirectoryRef> openBeneathAsCached(const DirectoryRef& base, const std::string& path,
                                         Emulation emulation) {
  for (int attempt = 0; attempt < kKernelAttempts && !emulation.resolveBeneath; ++attempt) {
    Result<DirectoryRef> directory = sys::openBeneath(base->fd(), path);
    if (directory.error().is(ENOSYS)) break;
    if (!directory.error().is(EAGAIN)) return directory;
  }
  return walkBeneath(base, path, Freshness::Usual);
}

Result<DirectoryRef> openBeneath(const DirectoryRef& base, const std::string& path,
                                 Emulation emulation) {
  Result<DirectoryRef> directory = openBeneathAsCached(base, path, emulation);
  if (!directory || host::volumeOf((*directory)->fd()) != host::Volume::Proxied) return directory;
  directory->reset();
  return walkBeneath(base, path, Freshness::Fresh);
}

bool startsInWorkingDirectory(const Place& place) {
  const auto* descriptor = std::get_if<Descriptor>(&place.origin);
  return descriptor != nullptr && descriptor->number() == AT_FDCWD && !isAbsolute(place.path);
}

Result<DirectoryRef> openParent(const Place& place, const PathParts& parts) {
  // Held open, the working directory is met once: a chdir on another thread redirects nothing.
  const bool isUsedAgain = place.confined || parts.prefix.empty();
  Result<DirectoryRef> base = isUsedAgain && startsInWorkingDirectory(place)
                                  ? sys::openDirectory(AT_FDCWD, ".", Access::Search)
                                  : openOrigin(place);
  if (!base) return base;

  if (place.confined && parts.name == "..") {
    if (const Error error = openBeneath(*base, place.path, place.emulation).error()) return error;
  }
  if (parts.prefix.empty()) return base;

  // The dot keeps a link at the end of the prefix a middle component, as it is in the whole path.
  const std::string parent = std::string(parts.prefix) + '.';
  return place.confined ? openBeneath(*base, parent, place.emulation)
                        : sys::openDirectory((*base)->fd(), parent, Access::Search);
}

// The caller wants a part of `base`, such as one user's directory, and must not get all of it.
Result<DirectoryRef> openSubdirectory(const DirectoryRef& base, const Place& place) {
  if (place.path.empty()) return Error(ENOENT);
  if (isAbsolute(place.path)) return Error(host::kNotCapable);
  if (isDotOrDotDot(splitPath(place.path).name)) return Error(EINVAL);
  Result<DirectoryRef> directory = openBeneath(base, place.path, place.emulation);
  if (!directory) return directory;
  // A symlink or a bind mount can lead back to `base` too.
  const Result<FileInfo> inner = sys::fstat((*directory)->fd());
  const Result<FileInfo> outer = sys::fstat(base->fd());
  if (!inner || !outer) return inner ? outer.error() : inner.error();
  return inner->identity() == outer->identity() ? Error(EINVAL) : directory;
}

}  // namespace

void noteOrigin(Place& place) {
  if (startsInWorkingDirectory(place)) {
    place.origin = WorkingDirectory();
  } else if (auto* descriptor = std::get_if<Descriptor>(&place.origin)) {
    descriptor->note();
  }
}

void shareIfSame(DirectoryRef& directory, const DirectoryRef& other) {
  // Through another mount, the same directory can be read-only or have other things mounted in it.
  if (!other || sys::checkSameMount(directory->fd(), other->fd())) return;
  const Result<FileInfo> mine = sys::fstat(directory->fd());
  const Result<FileInfo> theirs = sys::fstat(other->fd());
  if (mine && theirs && mine->identity() == theirs->identity()) directory = other;
}

Result<DirectoryRef> openOrigin(const Place& place) {
  if (const auto* descriptor = std::get_if<Descriptor>(&place.origin)) {
    return descriptor->asDirectory();
  }
  if (const auto* noted = std::get_if<WorkingDirectory>(&place.origin)) return noted->open();
  if (const auto* path = std::get_if<std::string>(&place.origin)) {
    if (isTooLong(*path)) return Error(ENAMETOOLONG);
    return sys::openDirectory(AT_FDCWD, *path, Access::Search);
  }
  return *std::get_if<DirectoryRef>(&place.origin);
}

Result<DirectoryRef> openWhole(const Place& place) {
  if (isTooLong(place.path)) return Error(ENAMETOOLONG);
  const Result<DirectoryRef> origin = openOrigin(place);
  if (!origin) return origin.error();
  if (place.confined) return openSubdirectory(*origin, place);
  return sys::openDirectory((*origin)->fd(), place.path, Access::Search);
}

Result<Entry> locate(const Place& place) {
  if (isTooLong(place.path)) return Error(ENAMETOOLONG);
  if (place.path.empty()) return Error(ENOENT);
  if (place.confined && isAbsolute(place.path)) return Error(host::kNotCapable);

  const PathParts parts = splitPath(place.path);
  Result<DirectoryRef> parent = openParent(place, parts);
  if (!parent) return parent.error();
  return Entry{std::move(*parent), std::string(parts.name.empty() ? "/" : parts.name),
               parts.trailingSlash};
}

std::optional<Entry> locateByPath(const Place& place) {
  const PathParts parts = splitPath(place.path);
  std::optional<std::string> start;
  if (isAbsolute(place.path) || startsInWorkingDirectory(place)) {
    start = "";
  } else if (const auto* noted = std::get_if<WorkingDirectory>(&place.origin)) {
    start = noted->path();
  } else if (const auto* path = std::get_if<std::string>(&place.origin)) {
    start = *path + '/';
  }
  if (!start || parts.name.empty() || (place.confined && couldLeave(place.path))) return {};
  return Entry{Directory::borrow(AT_FDCWD), start->append(parts.prefix).append(parts.name),
               parts.trailingSlash};
}

Result<FileInfo> inspect(const Entry& entry) {
  Result<FileInfo> info = sys::lstat(entry.parent->fd(), entry.name);
  if (info && entry.mustBeDirectory && !info->isDirectory()) return Error(ENOTDIR);
  return info;
}

bool kernelResolvesBeneath() { return !sys::openBeneath(AT_FDCWD, ".").error().is(ENOSYS); }

}  // namespace unlinkat_addon
