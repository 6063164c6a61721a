// One call of rm: its refusals, its retries, and the choice of how much effort it deserves.
#pragma once

#include <memory>
#include <optional>

#include "core/resolve/place.h"
#include "core/rm/descent.h"
#include "core/rm/report.h"

namespace unlinkat_addon {

struct RemovalOptions {
  bool recursive = false;
  bool force = false;
  uint32_t maxRetries = 0;
  milliseconds retryDelay{0};
  // 0 follows the cores.
  size_t concurrency = 0;
};

struct RemovalRequest : RemovalOptions {
  Place place;
};

// Each stage returns what the removal needs next.
class Removal {
 public:
  enum class Need : uint8_t {
    // It is over.
    Nothing,
    // There is a tree, for workBriefly().
    Turn,
    // The tree is large, for work().
    Thread,
    // prepare() again, at retryTime().
    Time,
  };

  // `isDeferred`: the work is done after the call has returned.
  Removal(RemovalRequest request, bool isDeferred);

  // All the stages, on this thread.
  void run(const Pulse& pulse);

  // Settles anything but a tree. It may be called at any time between the other stages.
  Need prepare();

  // Settles a small tree, on this thread and in a short time.
  Need workBriefly();

  // Goes on with as many threads and as much time as that takes.
  Need work(const Pulse& pulse);

  // Closes its descriptors, for a long wait. prepare() opens them again.
  void letGo();

  [[nodiscard]] Clock::time_point retryTime() const { return retryTime_; }

  Report& report() { return report_; }

  // Its path is empty where it is the request's own. EISDIR from "rm" is a directory without
  // `recursive`. After a stop it means nothing.
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }

 private:
  void attempt();
  std::optional<Failure> findEntry();
  void removeEntry(const Entry& entry);
  [[nodiscard]] std::optional<Failure> lookupFailure(Error error) const;
  void endDescent(std::optional<Failure> failure);
  Need conclude();

  RemovalRequest request_;
  Report report_;
  uint64_t retries_ = 0;
  Clock::time_point retryTime_;
  Entry entry_;
  // Of the entry's parent, once work has been done in it, so that no retry is led elsewhere.
  std::optional<Fingerprint> parent_;
  std::unique_ptr<Descent> descent_;
  std::optional<Failure> failure_;
};

}  // namespace unlinkat_addon
