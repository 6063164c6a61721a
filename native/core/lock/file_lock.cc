#include "core/lock/file_lock.h"

#include <fcntl.h>
#include <sys/file.h>

#include <mutex>

#include "core/lock/flock.h"
#include "core/unlink/directory_lock.h"
#include "core/unlink/unlink.h"

namespace unlinkat_addon {
namespace {

// How often it starts again because the name has changed hands.
constexpr int kMostStarts = 1000;
constexpr size_t kSuffixLength = 6;

bool isNameReplaced(Error error) { return error.is(EEXIST, ENOENT, ESTALE, kReplaced); }

bool isDuplicate(int own, int other) {
  // `other` may have been reused for another lock, whose thread could be flipping it right now.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  const int flags = fcntl(other, F_GETFL);
  if (flags < 0 || flags != fcntl(own, F_GETFL)) return false;
  fcntl(own, F_SETFL, flags ^ O_NONBLOCK);
  const bool hasFlipped = fcntl(other, F_GETFL) == (flags ^ O_NONBLOCK);
  fcntl(own, F_SETFL, flags);
  return hasFlipped;
}

Error checkIsRegular(const FileInfo& info) {
  if (S_ISREG(info.mode)) return {};
  return Error(info.isDirectory() ? EISDIR : S_ISLNK(info.mode) ? ELOOP : EINVAL);
}

}  // namespace

Error FileLock::lockFile() {
  for (int starts = 0; starts < kMostStarts; ++starts) {
    Result<Entry> entry = locate(target_);
    if (!entry) return entry.error();
    if (entry->mustBeDirectory) return Error(EISDIR);
    Result<FdRef> file = openOrCreate(*entry);
    const Error error = file ? take(std::move(*entry), std::move(*file), LOCK_EX) : file.error();
    if (error.is(ENOENT) && !file) return error;
    if (!isNameReplaced(error)) return error;
  }
  return Error(kLocked);
}

// ENOENT means that the directory has gone.
Result<FdRef> FileLock::openOrCreate(const Entry& entry) {
  const int dir = entry.parent->fd();
  const Result<FileInfo> found = sys::lstat(dir, entry.name);
  if (found.error().is(ENOENT)) {
    Result<FdRef> file = sys::openFile(dir, entry.name, O_RDWR | O_CREAT | O_EXCL);
    if (file) created_ = *FileId::of((*file)->fd());
    return file;
  }
  if (const Error error = found ? checkIsRegular(*found) : found.error()) return error;
  Result<FdRef> file = sys::openFile(dir, entry.name, O_RDWR);
  if (file.error().is(EACCES, EPERM, EROFS, ETXTBSY))
    file = sys::openFile(dir, entry.name, O_RDONLY);
  return file.error().is(ENOENT) ? Error(kReplaced) : file;
}

Error FileLock::take(Entry entry, FdRef file, int operation) {
  if (const Error error = flockByName(entry.parent->fd(), entry.name, *file, operation))
    return error;
  const Result<FileId> itself = FileId::of(file->fd());
  if (!itself) return itself.error();
  if (operation == LOCK_EX && !S_ISREG(itself->info.mode)) return Error(kReplaced);
  // Closing the parent first frees an fd for the duplicate, so a lock needs only two free fds.
  entry.parent.reset();
  Result<FdRef> duplicate = sys::duplicate(file->fd());
  if (!duplicate) return duplicate.error();
  // If the process just ends, a child that was given the descriptor is to keep the lock.
  file->unlockOnClose(false);
  file_ = std::move(file);
  duplicate_ = std::move(*duplicate);
  if (created_ && !created_->isSameAs(*itself, file_->fd())) created_.reset();

  // utimes(2) can change a time of birth, so that is no longer compared. The exception is a shared
  // volume, whose server can give the inode number to another file although this one is open.
  itself_ = *itself;
  if (!host::isRemote(host::fsTypeOf(file_->fd()))) itself_.forgetBirth();
  // The same goes for the directories above. They are not held open, but they serve only to find
  // the name, and that is still compared with the open file before anything is removed.
  if (auto* origin = std::get_if<WorkingDirectory>(&target_.origin)) origin->id().forgetBirth();
  parent_.forgetBirth();
  return {};
}

Error FileLock::makeDirectory() {
  const std::string prefix = target_.path;
  for (int starts = 0; starts < kMostStarts; ++starts) {
    suffix_ = sys::randomName(kSuffixLength);
    target_.path = prefix + suffix_;
    const Result<Entry> entry = locate(target_);
    const Result<FileId> parent = entry ? FileId::of(entry->parent->fd()) : entry.error();
    if (!parent) return parent.error();
    parent_ = *parent;
    const int dir = entry->parent->fd();
    Error error = sys::create(dir, entry->name, true);
    if (error.is(EEXIST)) continue;
    if (error) return error;

    Result<FdRef> directory = sys::openChild(dir, entry->name, Access::Read);
    if (directory) DirectoryLock::markAsLongLived((*directory)->fd());
    error = directory ? take(*entry, std::move(*directory), LOCK_SH) : directory.error();
    if (!error) return {};
    if (isNameReplaced(error)) continue;
    static_cast<void>(sys::unlinkat(dir, entry->name, true));
    // A sweep has come between, and may be about to remove it.
    if (!error.is(kLocked)) return error;
  }
  return Error(kLocked);
}

std::optional<Error> FileLock::removeFile(bool mayWait) {
  const Result<FileInfo> now = sys::fstat(file_->fd());
  if (now && now->size == 0 && created_) {
    const UnlinkOutcome outcome = Unlink{target_, CallerFd(file_->fd())}.attempt(mayWait);
    if (outcome.error.is(kLocked)) return std::nullopt;
    return outcome.error.is(host::kUnlinkOfDirectory) && check().is(kReplaced) ? Error(kReplaced)
                                                                               : outcome.error;
  }
  return check();
}

Error FileLock::check() const {
  const Result<Entry> entry = locate(target_);
  if (entry) return checkName(entry->parent->fd(), entry->name, file_->fd());
  const auto whole = isOutOfFds(entry.error()) ? locateWithoutFd(target_) : std::nullopt;
  return whole ? itself_.check(whole->parent->fd(), whole->name) : entry.error();
}

Error FileLock::unlock() {
  const bool wasOpen = closeDuplicate();
  if (file_) file_->unlockOnClose(true);
  file_.reset();
  return wasOpen ? Error() : Error(EBADF);
}

// False if the caller has already closed the duplicate. That fd number may then belong to another
// file, so it is not closed again.
bool FileLock::closeDuplicate() {
  if (!duplicate_) return false;
  const bool isOurs = isDuplicate(file_->fd(), duplicate_->fd());
  if (!isOurs) duplicate_->disown();
  duplicate_.reset();
  return isOurs;
}

}  // namespace unlinkat_addon
