#pragma once

#include <chrono>

namespace unlinkat_addon {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;
using std::chrono::milliseconds;

}  // namespace unlinkat_addon
