#pragma once

#include <functional>
#include <string>
#include <vector>

#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// What earthworks read of a height field.
struct Ground {
  /// It ignores the domain. Any number of threads may call it at once.
  std::function<double(Point2)> height;
  /// Those of the splines. They may overlap, and planes have none.
  std::vector<Box> cells{};
  /// It is in pieces, and may hold faces that are vertical or nearly so.
  bool has_walls = false;
};

/// Throws InputError for a freeform surface, which has no `results`, such as "contours".
Ground ground_of(const Surface& surface, const std::string& results);

}  // namespace thbfit::detail
