#include "core/base/duplicate.h"

#include <fcntl.h>

#include <map>
#include <memory>
#include <mutex>
#include <utility>

#include "core/base/fd.h"
#include "core/base/result.h"
#include "core/base/sys.h"

namespace unlinkat_addon {
namespace {

// The Duplicate that was the last to get each fd number, in any thread.
struct Owners {
  std::mutex mutex;
  std::map<int, const Duplicate*> byNumber;

  // It is never destroyed, since other threads may still close files while the process exits.
  static Owners& get() {
    static auto* owners = new Owners();
    return *owners;
  }

  // False if the number has gone to another Duplicate.
  bool erase(int number, const Duplicate* owner) {
    const auto found = byNumber.find(number);
    if (found == byNumber.end() || found->second != owner) return false;
    byNumber.erase(found);
    return true;
  }
};

bool isSameFile(int first, int second) {
  const Result<FileInfo> one = sys::fstat(first, Freshness::Cached);
  const Result<FileInfo> other = sys::fstat(second, Freshness::Cached);
  return one.ok() && other.ok() && one->devIno() == other->devIno();
}

// Whether `other` is a dup(2) of `original`, and not just another open of the same file. Only
// duplicates share their status flags. O_NONBLOCK has no effect on a regular file or a directory,
// so it can be flipped on one fd to see whether it flips on the other.
bool isDuplicate(int original, int other) {
  const int flags = fcntl(other, F_GETFL);
  if (flags < 0 || flags != fcntl(original, F_GETFL)) return false;
  // The flags of an O_PATH fd cannot be set. A second O_PATH open of the same file then passes for
  // a duplicate, unless Owners knows that it is not.
  if (fcntl(original, F_SETFL, flags ^ O_NONBLOCK) < 0) return isSameFile(original, other);
  const bool hasFlipped = fcntl(other, F_GETFL) == (flags ^ O_NONBLOCK);
  fcntl(original, F_SETFL, flags);
  return hasFlipped;
}

}  // namespace

Result<std::shared_ptr<Duplicate>> Duplicate::of(const FdRef& original) {
  const std::lock_guard lock(Owners::get().mutex);
  const Result<FdRef> duplicate = sys::duplicate(original->fd());
  if (duplicate.failed()) return duplicate.error();
  auto made = std::make_shared<Duplicate>(original, *duplicate);
  Owners::get().byNumber[original->fd()] = made.get();
  Owners::get().byNumber[made->fd()] = made.get();
  return made;
}

Duplicate::Duplicate(FdRef original, FdRef duplicate)
    : original_(std::move(original)), duplicate_(std::move(duplicate)) {}

bool Duplicate::close() {
  if (!duplicate_) return false;
  bool isOpen = false;
  {
    Owners& owners = Owners::get();
    const std::lock_guard lock(owners.mutex);
    owners.erase(original_->fd(), this);
    isOpen = owners.erase(fd(), this) && isDuplicate(original_->fd(), fd());
  }
  if (!isOpen) duplicate_->disown();
  duplicate_.reset();
  original_.reset();
  return isOpen;
}

}  // namespace unlinkat_addon
