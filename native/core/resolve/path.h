// Splitting a path, without normalising it.
#pragma once

#include <climits>
#include <string_view>

namespace unlinkat_addon {

// In one path, as on Linux.
constexpr int kMaxSymlinks = 40;

struct PathParts {
  // Everything before the last component, with its slash. Empty for a single component.
  std::string_view prefix;
  // Empty if the path is empty or only slashes.
  std::string_view name;
  bool trailingSlash = false;
};

inline PathParts splitPath(std::string_view path) {
  const size_t last = path.find_last_not_of('/');
  if (last == std::string_view::npos) return {path, {}, false};
  const size_t slash = path.rfind('/', last);
  const size_t first = slash == std::string_view::npos ? 0 : slash + 1;
  return {path.substr(0, first), path.substr(first, last + 1 - first), last + 1 < path.size()};
}

inline bool isAbsolute(std::string_view path) { return !path.empty() && path.front() == '/'; }

inline bool isTooLong(std::string_view path) { return path.size() >= PATH_MAX; }

inline bool couldLeave(std::string_view path) {
  return path == ".." || path.find('/') != std::string_view::npos;
}

inline bool isDotOrDotDot(std::string_view name) { return name == "." || name == ".."; }

}  // namespace unlinkat_addon
