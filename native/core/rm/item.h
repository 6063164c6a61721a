// An entry that is yet to be dealt with.
#pragma once

#include <memory>
#include <string>

#include "core/base/file_id.h"

namespace unlinkat_addon {

// lib/addon/letters.ts has the same numbers.
enum class Verdict : uint8_t { Keep, Remove, KeepSelf, Unasked };

struct Item {
  std::string name;
  uint64_t inode = 0;
  // DT_DIR and so on. Only a hint: the file system may not say, and the entry may be replaced.
  uint8_t type = DT_UNKNOWN;
  Verdict verdict = Verdict::Remove;
  // How often it has been tried, and judged, already.
  uint8_t visits = 0;
  uint8_t verdicts = 0;
  // The file that was judged or first entered under this name. Null before either.
  std::shared_ptr<const FileId> seen{};

  [[nodiscard]] bool isDirectory() const { return type == DT_DIR; }
};

inline uint8_t typeOf(const FileInfo& info) { return (info.mode & S_IFMT) >> 12U; }

}  // namespace unlinkat_addon
