#include "core/lock/hold.h"

#include <fcntl.h>
#include <sys/file.h>

#include "core/lock/named.h"
#include "core/unlink/directory_lock.h"
#include "core/unlink/unlink.h"

namespace unlinkat_addon {
namespace {

// How often it starts again because the name has changed hands.
constexpr int kMostStarts = 1000;
constexpr size_t kSuffixLength = 6;

bool hasChangedHands(Error error) { return error.is(EEXIST, ENOENT, ESTALE, kReplaced); }

Error checkIsRegular(const FileInfo& info) {
  if (S_ISREG(info.mode)) return {};
  return Error(info.isDirectory() ? EISDIR : S_ISLNK(info.mode) ? ELOOP : EINVAL);
}

}  // namespace

// The caller may have closed the descriptor, whose number is then another file's.
Hold::~Hold() {
  if (file_ && !isIntact()) file_->disown();
}

bool Hold::isIntact() const { return itself_.matches(fd()); }

Error Hold::lockFile() {
  for (int starts = 0; starts < kMostStarts; ++starts) {
    const Result<Entry> entry = locate(place_);
    if (!entry) return entry.error();
    if (entry->mustBeDirectory) return Error(EISDIR);
    Result<DirectoryRef> file = openOrCreate(*entry);
    const Error error = file ? take(*entry, std::move(*file), LOCK_EX) : file.error();
    if (error.is(ENOENT) && !file) return error;
    if (!hasChangedHands(error)) return error;
  }
  return Error(kLocked);
}

// ENOENT means that the directory has gone.
Result<DirectoryRef> Hold::openOrCreate(const Entry& entry) {
  const int dir = entry.parent->fd();
  const Result<FileInfo> found = sys::lstat(dir, entry.name);
  if (found.error().is(ENOENT)) {
    Result<DirectoryRef> file = sys::openFile(dir, entry.name, O_RDWR | O_CREAT | O_EXCL);
    if (file) created_ = *Fingerprint::of((*file)->fd());
    return file;
  }
  if (const Error error = found ? checkIsRegular(*found) : found.error()) return error;
  Result<DirectoryRef> file = sys::openFile(dir, entry.name, O_RDWR);
  if (file.error().is(EACCES, EPERM, EROFS, ETXTBSY))
    file = sys::openFile(dir, entry.name, O_RDONLY);
  return file.error().is(ENOENT) ? Error(kReplaced) : file;
}

Error Hold::take(const Entry& entry, DirectoryRef file, int operation) {
  if (const Error error = lockNamed(entry.parent->fd(), entry.name, *file, operation)) return error;
  const Result<Fingerprint> itself = Fingerprint::of(file->fd());
  if (!itself) return itself.error();
  if (operation == LOCK_EX && checkIsRegular(itself->info)) return Error(kReplaced);
  // If the process just ends, a child that was given the descriptor is to keep the lock.
  file->unlockOnClose(false);
  itself_ = *itself;
  file_ = std::move(file);
  return {};
}

Error Hold::makeDirectory() {
  const std::string prefix = place_.path;
  for (int starts = 0; starts < kMostStarts; ++starts) {
    suffix_ = sys::randomName(kSuffixLength);
    place_.path = prefix + suffix_;
    const Result<Entry> entry = locate(place_);
    const Result<Fingerprint> parent = entry ? Fingerprint::of(entry->parent->fd()) : entry.error();
    if (!parent) return parent.error();
    parent_ = *parent;
    const int dir = entry->parent->fd();
    Error error = sys::create(dir, entry->name, true);
    if (error.is(EEXIST)) continue;
    if (error) return error;

    Result<DirectoryRef> directory = sys::openChild(dir, entry->name, Access::Read);
    if (directory) DirectoryLock::markAsHeld((*directory)->fd());
    error = directory ? take(*entry, std::move(*directory), LOCK_SH) : directory.error();
    if (!error) return {};
    if (hasChangedHands(error)) continue;
    static_cast<void>(sys::rmdir(dir, entry->name));
    // A sweep has come between, and may be about to remove it.
    if (!error.is(kLocked)) return error;
  }
  return Error(kLocked);
}

std::optional<Error> Hold::removeFile(bool mayWait) {
  if (!isIntact()) return Error(EBADF);
  const Result<FileInfo> now = sys::fstat(fd());
  if (now && now->size == 0 && created_ && created_->isSameAs(itself_, fd())) {
    const std::optional<UnlinkOutcome> outcome =
        Unlink({place_, Descriptor(fd())}).attempt(mayWait);
    if (!outcome) return std::nullopt;
    return outcome->error.is(host::kUnlinkOfDirectory) && check().is(kReplaced) ? Error(kReplaced)
                                                                                : outcome->error;
  }
  return check();
}

Error Hold::check() const {
  const Result<Entry> entry = locate(place_);
  if (entry) return checkName(entry->parent->fd(), entry->name, fd());
  const auto whole = lacksDescriptors(entry.error()) ? locateByPath(place_) : std::nullopt;
  return whole ? itself_.check(whole->parent->fd(), whole->name) : entry.error();
}

void Hold::letGo() {
  if (!file_) return;
  isIntact() ? file_->unlockOnClose(true) : file_->disown();
  file_.reset();
}

}  // namespace unlinkat_addon
