// Inspects the text of a path. Nothing is normalised, since "link/.." is not ".".
#pragma once

#include <climits>
#include <cstddef>
#include <string_view>

namespace unlinkat_addon {

// How many symlinks one path may lead through. This is Linux's limit.
constexpr int kMaxSymlinks = 40;

struct PathParts {
  std::string_view prefix;  // All before the last component, with its slash. It may be empty.
  std::string_view name;    // The last component. It is empty for "" and "/".
  bool trailingSlash = false;
};

inline PathParts splitPath(std::string_view path) {
  const size_t last = path.find_last_not_of('/');
  if (last == std::string_view::npos) return {path, {}, /*trailingSlash=*/false};
  const size_t slash = path.rfind('/', last);
  const size_t first = slash == std::string_view::npos ? 0 : slash + 1;
  return {path.substr(0, first), path.substr(first, last + 1 - first), last + 1 < path.size()};
}

inline bool isAbsolute(std::string_view path) { return !path.empty() && path.front() == '/'; }
inline bool isTooLong(std::string_view path) { return path.size() >= PATH_MAX; }
inline bool isDotOrDotDot(std::string_view name) { return name == "." || name == ".."; }

// False for a single name, which unlinkat(2) never follows out of its directory.
inline bool couldEscape(std::string_view path) {
  return path == ".." || path.find('/') != std::string_view::npos;
}

}  // namespace unlinkat_addon
