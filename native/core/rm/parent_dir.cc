#include "core/rm/parent_dir.h"

#include <cerrno>
#include <string>
#include <utility>

#include "core/base/fd.h"
#include "core/base/file_id.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "core/resolve/path.h"
#include "core/resolve/path_at.h"
#include "host/host.h"

namespace unlinkat_addon {

Error ParentDir::open() {
  if (entry_.parent) return {};
  if (id_ && id_->failed()) return id_->error();
  Result<ParentAndName> entry = id_ ? reopen(**id_) : locate(target_);
  if (entry.failed()) return entry.error();
  entry_ = std::move(*entry);
  ++openInProcess_;
  return {};
}

void ParentDir::saveRealPath() {
  const std::string prefix(splitPath(target_.path).prefix);
  if (realPrefix_ || prefix.empty()) return;
  const Result<FdRef> origin = openOrigin(target_);
  if (origin.ok()) realPrefix_ = realPathAt((*origin)->fd(), prefix);
}

void ParentDir::closeUntilReopened() {
  if (entry_.parent && !id_) id_ = FileId::of(entry_.parent->fd());
  close();
}

void ParentDir::close() {
  if (std::exchange(entry_.parent, nullptr)) --openInProcess_;
}

Result<ParentAndName> ParentDir::reopen(const FileId& id) const {
  if (realPrefix_) {
    PathAt real = target_;
    real.path.replace(0, splitPath(target_.path).prefix.size(), *realPrefix_);
    Result<ParentAndName> entry = locate(real);
    const Error error = entry.ok() ? id.check(entry->parent->fd()) : entry.error();
    if (!error) return entry;
    // Only these say that the directory is no longer there, and may be found the other way.
    if (!error.is(kReplaced, ENOENT, ENOTDIR, ELOOP, ESTALE, EACCES, ENAMETOOLONG,
                  host::kNotCapable)) {
      return error;
    }
  }
  Result<ParentAndName> entry = locate(target_);
  if (entry.error().is(ENOTDIR)) return Error(ENOENT);
  if (entry.failed()) return entry;
  const Error error = id.check(entry->parent->fd());
  if (!error) return entry;
  if (!error.is(kReplaced)) return error;
  return Error(lstatEntry(*entry).error().is(ENOENT) ? ENOENT : ESTALE);
}

// Like realpath(3), but relative to `dir`, and with a final slash. A wrong result does no harm,
// since reopen() compares the directory that it leads to.
std::string ParentDir::realPathAt(int dir, std::string rest) {
  std::string real = isAbsolute(rest) ? "/" : "";
  for (int symlinks = 0; !rest.empty();) {
    const std::string name = rest.substr(0, rest.find('/'));
    rest.erase(0, name.size() + 1);
    if (name.empty() || name == ".") continue;
    const PathParts above = splitPath(real);
    if (name == ".." && !above.name.empty() && above.name != "..") {
      real.resize(above.prefix.size());
    } else if (const auto to = sys::readlink(dir, real + name);
               to.ok() && ++symlinks <= kMaxSymlinks) {
      rest.insert(0, *to + '/');
      if (isAbsolute(*to)) real = "/";
    } else {
      real += name + '/';
    }
  }
  return real;
}

}  // namespace unlinkat_addon
