#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// What earthworks read of a height field.
struct HeightField {
  /// It ignores the domain. Any number of threads may call it at once.
  std::function<double(Point2)> height;
  /// Those of the splines. They may overlap, and planes have none.
  std::vector<Box> cells{};
  /// It is in pieces, and may hold faces that are vertical or nearly so.
  bool has_walls = false;
};

/// Throws InputError for a freeform surface, which has no `results`, such as "contours".
HeightField height_field_of(const Surface& surface, const std::string& results);

/// The rulings, seen from above, that start where the side of a ruled piece passes from one cell of
/// its spline to the next. The piece is no smoother across them than the spline is there.
std::vector<std::array<Point2, 2>> knot_rulings(const Surface& surface);

}  // namespace thbfit::detail
