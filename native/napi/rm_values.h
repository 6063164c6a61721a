// Converts a removal's options, events, verdicts and result. Events and verdicts cross as arrays of
// numbers, since to build an object for each would cost more than its unlink does.
// lib/addon/events.ts is the other side.
#pragma once

#include <napi.h>

#include <optional>
#include <vector>

#include "core/base/sys.h"
#include "core/rm/removal.h"
#include "core/walk/options.h"
#include "core/walk/results.h"

namespace unlinkat_addon {

Verdict toVerdict(double number);

// `options` is the CheckedOptions of lib/call/options.ts. Fields that cannot matter are not read,
// since to read them all takes a third as long as an unlink.
RemovalOptions readRemovalOptions(const Napi::Value& request);

// In the order of fs.Stats.
void appendStats(const FileInfo& info, std::vector<double>& numbers);

// Passes all events to `onEvents`, and returns what that returns, which is empty if it failed.
Napi::Value sendEvents(Removal& removal, const Napi::Value& onEvents);

// For each question, `answers` has its number, the count of its verdicts, and the verdicts. If it
// is no array, a callback has failed, and the removal is stopped.
void takeAnswers(Removal& removal, const Napi::Value& answers);

Napi::Value resultsToJs(Napi::Env env, const Results& results,
                        const std::optional<Failure>& failure);

}  // namespace unlinkat_addon
