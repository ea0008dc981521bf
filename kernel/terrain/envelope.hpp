#pragma once

// A smooth surface rings beside a crease. These bounds keep it from doing so beside a line, while
// ground that is truly curved stays free to bulge (docs/method.md).

#include <vector>

#include "fit/features.hpp"

namespace thbfit::detail {

/// A ceiling and a floor for each Delaunay triangle of `points` and `samples` that touches a line.
/// The samples lie along the segments, and include their ends.
std::vector<Feature> envelope_beside(std::span<const Segment> segments,
                                     std::span<const Point3> samples,
                                     std::span<const Point3> points, double tolerance);

}  // namespace thbfit::detail
