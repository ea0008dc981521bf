#pragma once

// Where on a network of patches a point belongs.

#include "atlas.hpp"

namespace thbfit::detail {

struct PatchFoot {
  Spot spot;
  double distance = HUGE_VAL;
};

/// Walks from a spot to one that is locally nearest to the point, across edges too.
PatchFoot foot_on(const Atlas& atlas, Spot start, const Point3& point);

/// `Surface::nearest_sites` for a network.
std::vector<Point2> nearest_on_patches(const Atlas& atlas, std::span<const Point3> points,
                                       int threads);

}  // namespace thbfit::detail
