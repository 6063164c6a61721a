#include "core/resolve/anchor.h"

#include <utility>

#include "core/resolve/path.h"

namespace unlinkat_addon {
namespace {

// As realpath(3), but from `dir`, and with a final slash. A wrong result does no harm, since the
// directory that it leads to is compared.
std::string straightened(int dir, std::string rest) {
  std::string way = isAbsolute(rest) ? "/" : "";
  for (int links = 0; !rest.empty();) {
    const std::string name = rest.substr(0, rest.find('/'));
    rest.erase(0, name.size() + 1);
    if (name.empty() || name == ".") continue;
    const PathParts above = splitPath(way);
    if (name == ".." && !above.name.empty() && above.name != "..") {
      way.resize(above.prefix.size());
    } else if (const auto target = sys::readlink(dir, way + name);
               target && ++links <= kMostLinks) {
      rest.insert(0, *target + '/');
      if (isAbsolute(*target)) way = "/";
    } else {
      way += name + '/';
    }
  }
  return way;
}

}  // namespace

Error Anchor::open() {
  if (entry_.parent) return {};
  Result<Entry> entry = parent_ ? findAgain(*parent_) : locate(place_);
  if (!entry) return entry.error();
  entry_ = std::move(*entry);
  ++open_;
  return {};
}

Result<Entry> Anchor::findAgain(const Fingerprint& parent) const {
  if (straightPrefix_) {
    Place straight = place_;
    straight.path.replace(0, splitPath(place_.path).prefix.size(), *straightPrefix_);
    Result<Entry> entry = locate(straight);
    if (entry ? parent.matches(entry->parent->fd()) : lacksDescriptors(entry.error())) return entry;
  }
  Result<Entry> entry = locate(place_);
  if (entry.error().is(ENOTDIR)) return Error(ENOENT);
  if (!entry || parent.matches(entry->parent->fd())) return entry;
  return Error(inspect(*entry).error().is(ENOENT) ? ENOENT : ESTALE);
}

void Anchor::straighten() {
  const std::string prefix(splitPath(place_.path).prefix);
  if (straightPrefix_ || prefix.empty()) return;
  const Result<DirectoryRef> origin = openOrigin(place_);
  if (origin) straightPrefix_ = straightened((*origin)->fd(), prefix);
}

void Anchor::letGo() {
  // If this fails nothing will match, and the call fails rather than act elsewhere.
  if (entry_.parent && !parent_) parent_ = *Fingerprint::of(entry_.parent->fd());
  close();
}

void Anchor::close() {
  if (std::exchange(entry_.parent, nullptr)) --open_;
}

}  // namespace unlinkat_addon
