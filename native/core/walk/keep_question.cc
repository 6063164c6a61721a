#include "core/walk/keep_question.h"

#include <utility>
#include <vector>

#include "core/walk/frame.h"
#include "core/walk/listing.h"
#include "core/walk/options.h"
#include "core/walk/verdict.h"

namespace unlinkat_addon {

void KeepQuestion::ask(const DirNode& dir, std::vector<Item> items, bool withStats) {
  asked_ = std::move(items);
  if (isAsking()) question_ = events_.ask(dir.dirId, asked_, withStats);
}

void KeepQuestion::applyAnswer(Frame& frame) {
  std::vector<Verdict> verdicts = events_.takeAnswer(question_);
  verdicts.resize(asked_.size(), Verdict::Keep);  // An entry without a verdict stays.
  for (; isAsking(); asked_.pop_back()) {
    applyVerdict(verdicts[asked_.size() - 1], std::move(asked_.back()), frame);
  }
}

}  // namespace unlinkat_addon
