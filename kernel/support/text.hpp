#pragma once

#include <array>
#include <charconv>
#include <string>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// A number for a message: twelve digits at most, whatever the locale.
inline std::string to_text(double value) {
  std::array<char, 32> buffer{};
  char* const first = buffer.data();
  return {first,
          std::to_chars(first, first + buffer.size(), value, std::chars_format::general, 12).ptr};
}

inline std::string to_text(Point2 p) { return "(" + to_text(p.x) + ", " + to_text(p.y) + ")"; }

inline std::string to_text(const Point3& p) {
  return "(" + to_text(p.x) + ", " + to_text(p.y) + ", " + to_text(p.z) + ")";
}

}  // namespace thbfit::detail
