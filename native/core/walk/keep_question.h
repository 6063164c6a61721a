// One walker's open question to the caller's `keep`. A walker has at most one.
#pragma once

#include <cstdint>
#include <vector>

#include "core/walk/event_queue.h"
#include "core/walk/frame.h"
#include "core/walk/listing.h"

namespace unlinkat_addon {

class KeepQuestion {
 public:
  explicit KeepQuestion(EventQueue& events) : events_(events) {}

  void ask(const DirNode& dir, std::vector<Item> items, bool withStats);

  [[nodiscard]] bool isAsking() const { return !asked_.empty(); }
  [[nodiscard]] bool isWaiting() const { return isAsking() && !events_.hasAnswer(question_); }

  void applyAnswer(Frame& frame);

 private:
  EventQueue& events_;
  std::vector<Item> asked_;
  uint64_t question_ = 0;
};

}  // namespace unlinkat_addon
