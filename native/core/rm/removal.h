// One call of rm: its refusals, its retries, and the choice of how much effort it deserves.
#pragma once

#include <memory>
#include <optional>

#include "core/place.h"
#include "core/rm/descent.h"
#include "core/rm/report.h"

namespace unlinkat_addon {

struct RemovalRequest {
  Place place;
  bool recursive = false;
  bool force = false;
  uint32_t maxRetries = 0;
  milliseconds retryDelay{0};
  // 0 follows the cores.
  size_t concurrency = 0;
};

// The three stages are called in order, unless one returns true: then the call is over.
class Removal {
 public:
  explicit Removal(RemovalRequest request) : request_(std::move(request)) {}

  // Settles anything but a tree.
  bool begin();

  // Settles a small tree, on this thread and in a short time.
  bool advance();

  // Does all that is left, with as many threads and as much time as that takes.
  void finish(const Pulse& pulse);

  // Between the first two stages: lets go of its descriptors, for a long wait. It keeps only the
  // working directory, and takes `shared` in its place if they are the same.
  void standBy(std::weak_ptr<Directory>& shared);

  Report& report() { return report_; }

  // Its path is empty where it is the request's own. EISDIR from "rm" is a directory without
  // `recursive`. After a stop it means nothing.
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }

 private:
  void attempt();
  std::optional<Failure> findEntry();
  [[nodiscard]] std::optional<Failure> lookupFailure(Error error) const;
  void endDescent(std::optional<Failure> failure);
  [[nodiscard]] bool shouldRetry() const;
  bool isOver();
  void releaseOrigin();

  RemovalRequest request_;
  Report report_;
  bool holdsWorkingDirectory_ = false;
  bool isStandingBy_ = false;
  uint64_t retries_ = 0;
  // Found once, so that no retry is led elsewhere.
  Entry entry_;
  std::unique_ptr<Descent> descent_;
  std::optional<Failure> failure_;
};

}  // namespace unlinkat_addon
