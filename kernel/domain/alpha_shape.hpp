#pragma once

#include <span>
#include <vector>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

struct AlphaShape {
  /// Each is clean, but one may overlap another.
  std::vector<Polygon> parts;
  /// The diameter of the disc that carved them: narrower openings stay closed.
  double opening = 0;
};

/// A regular alpha shape that holds every site: Delaunay triangles are carved away from the
/// outside, and from inner gaps that are `least_hole` openings wide, as long as no site is cut off
/// and no two stretches of the boundary touch. The opening follows from the spacing of the sites,
/// and is at least `least_opening`. The sites must be distinct and span an area.
AlphaShape alpha_shape(std::span<const Point2> sites, double least_opening, double least_hole);

}  // namespace thbfit::detail
