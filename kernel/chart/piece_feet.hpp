#pragma once

#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// `Surface::nearest_sites` for a surface in pieces.
std::vector<Point2> nearest_on_pieces(const Surface& surface, std::span<const Point3> points,
                                      int threads);

}  // namespace thbfit::detail
