#include "core/resolve/caller_fd.h"

#include <cerrno>
#include <memory>

#include "core/base/fd.h"
#include "core/base/file_id.h"
#include "core/base/result.h"
#include "core/base/sys.h"
#include "host/host.h"

namespace unlinkat_addon {

void CallerFd::record() {
  if (number_ < 0) return;
  recorded_ = std::make_shared<const Result<FileId>>(FileId::of(number_));
  if (recorded_->error().is(EBADF)) number_ = Fd::kBad;
}

Error CallerFd::check() const {
  if (!recorded_) return {};
  if (recorded_->ok()) return checkOpenAs(number_);
  // An fd that may not be described, as under Capsicum, is known only by that refusal.
  const Error refusal = recorded_->error();
  if (!refusal.is(EACCES, EPERM, host::kNotCapable)) return refusal;
  return FileId::of(number_).error().is(refusal.code()) ? Error() : Error(EBADF);
}

Result<FileInfo> CallerFd::initialStat() const {
  if (recorded_ && recorded_->ok()) return (*recorded_)->info;
  return sys::fstat(number_, Freshness::Cached);
}

Result<FdRef> CallerFd::asDirectory() const {
  // If we can open an fd of our own, the caller cannot close it between the check and its use.
  FdRef own;
  if (recorded_ && recorded_->ok()) {
    if (const auto opened = sys::openDirectory(number_, ".", Access::Search); opened.ok())
      own = *opened;
  }
  const Error error = own ? checkOpenAs(own->fd()) : check();
  if (error.is(EBADF)) return Fd::borrow(Fd::kBad);
  if (error) return error;
  return own ? own : Fd::borrow(number_);
}

Error CallerFd::checkOpenAs(int fd) const {
  const Error error = (*recorded_)->check(fd);
  return error.is(kReplaced) ? Error(EBADF) : error;
}

}  // namespace unlinkat_addon
