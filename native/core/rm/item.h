// An entry that is yet to be dealt with, and what was judged of it. A verdict is about one file,
// and not about its name.
#pragma once

#include <memory>
#include <string>

#include "core/base/descriptor.h"
#include "core/rm/mailbox.h"

namespace unlinkat_addon {

struct Item {
  std::string name;
  uint64_t inode = 0;
  // DT_DIR and so on. Only a hint: the file system may not say, and the entry may be replaced.
  uint8_t type = DT_UNKNOWN;
  Verdict verdict = Verdict::Remove;
  // How often it has been tried, and judged, already.
  uint8_t visits = 0;
  uint8_t judgments = 0;
  // What the verdict is about. Null if none was asked for.
  std::unique_ptr<Fingerprint> judged{};

  [[nodiscard]] bool isDirectory() const { return type == DT_DIR; }

  // Notes what the name means now, as what a verdict will be about.
  Error noteForVerdict(int dir);

  // kReplaced if the name now means another file, or one that has been written to.
  Error checkAsJudged(int dir, host::Volume volume) const;
};

inline uint8_t typeOf(const FileInfo& info) { return (info.mode & S_IFMT) >> 12U; }

}  // namespace unlinkat_addon
