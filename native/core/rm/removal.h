// One call of rm: its refusals, its retries, and the choice of how much effort it deserves.
#pragma once

#include <memory>
#include <optional>

#include "core/resolve/anchor.h"
#include "core/rm/crew.h"

namespace unlinkat_addon {

struct RemovalRequest : RemovalOptions {
  struct Own {
    Fingerprint parent;
    Fingerprint itself;
  };

  Place place;
  // The temporary directory that the path is to name.
  std::unique_ptr<const Own> own{};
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
    // prepare() again, at wakeTime().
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

  // Closes its descriptors, for a long wait. prepare() finds the way back.
  void letGo();

  // For the caller's thread, at any time.
  std::vector<Letter> takeLetters();
  void answer(uint64_t question, std::vector<Verdict> verdicts);
  void stop() { common_.isStopped = true; }

  [[nodiscard]] bool isStopped() const { return common_.isStopped; }
  [[nodiscard]] Clock::time_point wakeTime() const { return wakeTime_; }

  // It has run out of descriptors, and now takes the fewest that will do: three.
  [[nodiscard]] bool isFrugal() const { return shortages_ > 0; }

  // EISDIR from "rm" is a directory without `recursive`. After a stop its failure means nothing.
  Ledger& ledger() { return common_.ledger; }

 private:
  bool settlesAsFile();
  [[nodiscard]] Error refusal(Error lookup) const;
  Need withoutParent(Error error);
  bool removeEntry(const Entry& entry);
  Error bindTo(const Entry& entry, const FileInfo& info);
  void beginDescent(const FileInfo& start);
  void failLookup(Error error);
  Need after(Descent::State state);
  Need awaitDescriptors();
  void endDescents();
  Need conclude();

  RemovalRequest request_;
  const bool isDeferred_;
  Anchor anchor_{request_.place};
  // What the call first found at its path. No later attempt acts on anything else.
  std::shared_ptr<const Fingerprint> start_;
  Descent::Common common_{{request_, anchor_.entry().parent, request_.place.emulation}};
  Crew crew_{common_, !isDeferred_};
  Clock::time_point wakeTime_;
  // Of this attempt: the steps without a thread of its own, and the waits in a row for descriptors.
  int steps_ = 0;
  int shortages_ = 0;
};

}  // namespace unlinkat_addon
