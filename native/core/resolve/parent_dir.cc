#include "core/resolve/parent_dir.h"

#include <utility>

#include "core/resolve/path.h"

namespace unlinkat_addon {
namespace {

// As realpath(3), but from `dir`, and with a final slash. A wrong result does no harm, since the
// directory that it leads to is compared.
std::string realPathAt(int dir, std::string rest) {
  std::string resolved = isAbsolute(rest) ? "/" : "";
  for (int links = 0; !rest.empty();) {
    const std::string name = rest.substr(0, rest.find('/'));
    rest.erase(0, name.size() + 1);
    if (name.empty() || name == ".") continue;
    const PathParts above = splitPath(resolved);
    if (name == ".." && !above.name.empty() && above.name != "..") {
      resolved.resize(above.prefix.size());
    } else if (const auto target = sys::readlink(dir, resolved + name);
               target && ++links <= kMaxSymlinks) {
      rest.insert(0, *target + '/');
      if (isAbsolute(*target)) resolved = "/";
    } else {
      resolved += name + '/';
    }
  }
  return resolved;
}

}  // namespace

Error ParentDir::open() {
  if (entry_.parent) return {};
  Result<Entry> entry = parent_ ? findAgain(*parent_) : locate(target_);
  if (!entry) return entry.error();
  entry_ = std::move(*entry);
  ++open_;
  return {};
}

Result<Entry> ParentDir::findAgain(const FileId& parent) const {
  if (realPrefix_) {
    PathAt straight = target_;
    straight.path.replace(0, splitPath(target_.path).prefix.size(), *realPrefix_);
    Result<Entry> entry = locate(straight);
    if (entry ? parent.matches(entry->parent->fd()) : isOutOfFds(entry.error())) return entry;
  }
  Result<Entry> entry = locate(target_);
  if (entry.error().is(ENOTDIR)) return Error(ENOENT);
  if (!entry || parent.matches(entry->parent->fd())) return entry;
  return Error(inspect(*entry).error().is(ENOENT) ? ENOENT : ESTALE);
}

void ParentDir::resolvePrefix() {
  const std::string prefix(splitPath(target_.path).prefix);
  if (realPrefix_ || prefix.empty()) return;
  const Result<FdRef> origin = openOrigin(target_);
  if (origin) realPrefix_ = realPathAt((*origin)->fd(), prefix);
}

void ParentDir::closeFds() {
  // If this fails nothing will match, and the call fails rather than act elsewhere.
  if (entry_.parent && !parent_) parent_ = *FileId::of(entry_.parent->fd());
  close();
}

void ParentDir::close() {
  if (std::exchange(entry_.parent, nullptr)) --open_;
}

}  // namespace unlinkat_addon
