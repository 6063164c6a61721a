// A dup(2) of one of the addon's fds, which is made for the caller.
//
// The caller can close that number by mistake, as a stream does at its end, and another file can
// then get it. The original stays open meanwhile, so close() can tell whether the number is still
// its duplicate, and closes no one else's file.
#pragma once

#include <memory>

#include "core/base/fd.h"
#include "core/base/result.h"

namespace unlinkat_addon {

class Duplicate {
 public:
  static Result<std::shared_ptr<Duplicate>> of(const FdRef& original);

  Duplicate(FdRef original, FdRef duplicate);
  Duplicate(const Duplicate&) = delete;
  Duplicate& operator=(const Duplicate&) = delete;
  ~Duplicate() { close(); }

  [[nodiscard]] int fd() const { return duplicate_ ? duplicate_->fd() : Fd::kBad; }

  // Closes the duplicate, and drops the reference to the original. False if the duplicate had been
  // closed before.
  bool close();

 private:
  FdRef original_;
  FdRef duplicate_;
};

}  // namespace unlinkat_addon
