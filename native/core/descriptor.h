// A descriptor number that belongs to the caller, who may close it while a call waits.
#pragma once

#include <optional>

#include "core/sys.h"

namespace unlinkat_addon {

class Descriptor {
 public:
  // Every system call answers this number with EBADF.
  static constexpr int kBad = -1;

  explicit Descriptor(int number) : number_(number) {}

  [[nodiscard]] int number() const { return number_; }

  // Notes which file the number means now. From then on, any other counts as a bad descriptor.
  void noteIdentity();

  // EBADF if the descriptor is closed, or no longer the noted file.
  Error check() const;

  // The directory for paths to start from. It is kBad if it is no longer the noted one, which
  // leaves it to the kernel to rank EBADF among its errors and to ignore it for an absolute path.
  [[nodiscard]] DirectoryRef asDirectory() const;

 private:
  int number_;
  std::optional<Identity> noted_;
};

}  // namespace unlinkat_addon
