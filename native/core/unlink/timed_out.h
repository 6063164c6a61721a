// The directories whose lock a funlinkat of this process has waited for in vain.
//
// A holder such as `flock spool node job.js` keeps its lock for long. Without this record, every
// call in that directory would wait for it again. It is thread-safe.
#pragma once

namespace unlinkat_addon::timed_out {

// `dir` is an open directory.
void add(int dir);
void erase(int dir);
bool has(int dir);

}  // namespace unlinkat_addon::timed_out
