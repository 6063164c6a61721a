#include "core/rm/item.h"

namespace unlinkat_addon {
namespace {

// The time of change also moves when another link to the file is removed, as this call may do.
bool isUnwritten(const FileInfo& then, const FileInfo& now) {
  return then.size == now.size && then.modified == now.modified &&
         (then.links > 1 || then.changed == now.changed);
}

}  // namespace

Error Item::noteForVerdict(int dir) {
  const Result<FileInfo> info = sys::lstat(dir, name);
  if (!info) return info.error();
  type = typeOf(*info);
  // A directory's times change as it is emptied, so only a handle can tell it from a successor.
  const host::Handle handle = isDirectory() ? host::handleOf(dir, name.c_str()) : host::Handle();
  judged = std::make_unique<Fingerprint>(Fingerprint{*info, handle});
  return {};
}

Error Item::checkAsJudged(int dir, host::Volume volume) const {
  if (!judged) return {};
  const Result<FileInfo> now = sys::lstatAfresh(dir, name, volume);
  if (!now) return now.error();
  const FileInfo& then = judged->info;
  const bool isSame = then.isDirectory()
                          ? then.identity() == now->identity() && judged->matches(dir, name)
                          : then.isSameFileAs(*now) && isUnwritten(then, *now);
  return isSame && typeOf(then) == typeOf(*now) ? Error() : Error(kReplaced);
}

}  // namespace unlinkat_addon
