#include "core/descriptor.h"

namespace unlinkat_addon {

void Descriptor::noteIdentity() {
  if (number_ < 0) return;
  if (const Result<FileInfo> info = sys::fstat(number_)) {
    noted_ = info->identity;
  } else {
    number_ = kBad;
  }
}

Error Descriptor::check() const {
  const Result<FileInfo> info = sys::fstat(number_);
  if (info && noted_ && info->identity != *noted_) return Error(EBADF);
  return info.error();
}

DirectoryRef Descriptor::asDirectory() const {
  if (!noted_) return Directory::borrow(number_);
  // A descriptor of our own cannot be recycled between this check and its use.
  if (const Result<DirectoryRef> own = sys::openDirectory(number_, ".", Access::Search)) {
    const Result<FileInfo> info = sys::fstat((*own)->fd());
    return info && info->identity == *noted_ ? *own : Directory::borrow(kBad);
  }
  return Directory::borrow(check() ? kBad : number_);
}

}  // namespace unlinkat_addon
