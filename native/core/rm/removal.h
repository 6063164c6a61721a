// One call of rm: its refusals, its retries, and the choice of how much effort it deserves.
#pragma once

#include <memory>
#include <optional>

#include "core/resolve/place.h"
#include "core/rm/crew.h"
#include "core/rm/report.h"

namespace unlinkat_addon {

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
    // prepare() again, once the caller has taken letters or answered.
    Caller,
    // prepare() again, at retryTime().
    Time,
  };

  // `isDeferred`: the work is done after the call has returned.
  Removal(RemovalRequest request, bool isDeferred);
  Removal(const Removal&) = delete;
  Removal& operator=(const Removal&) = delete;
  ~Removal() { endDescents(); }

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

  // For the caller's thread, at any time.
  std::vector<Letter> takeLetters();
  void answer(uint64_t question, std::vector<Verdict> verdicts);

  [[nodiscard]] Clock::time_point retryTime() const { return retryTime_; }

  Report& report() { return report_; }

  // Its path is empty where it is the request's own. EISDIR from "rm" is a directory without
  // `recursive`. After a stop it means nothing.
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }

 private:
  void attempt();
  bool settlesAsFile();
  std::optional<Failure> findEntry();
  void removeEntry(const Entry& entry);
  void beginDescent(const FileInfo& start);
  [[nodiscard]] std::optional<Failure> lookupFailure(Error error) const;
  void takeUp();
  void endDescents();
  Need conclude();

  RemovalRequest request_;
  Report report_;
  Clock::time_point retryTime_;
  Entry entry_;
  // Of the entry's parent, once work has been done in it, so that no later work is led elsewhere.
  std::optional<Fingerprint> parent_;
  Crew crew_;
  // Of this attempt, without a thread of its own.
  int steps_ = 0;
  std::optional<Failure> failure_;
};

}  // namespace unlinkat_addon
