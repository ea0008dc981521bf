#pragma once

#include <span>
#include <vector>

#include "support/workers.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// Sites that stand for a cloud when its outline is sought.
struct OutlineSample {
  /// Distinct and sorted, so that the order of the input leaves no trace.
  std::vector<Point2> sites;
  /// Gaps smaller than this were lost by thinning.
  double resolution = 0;

  void add(std::span<const Point3> points);
};

/// Whether a cloud is so dense and even that thinning would show no gap in its box.
bool fills_box(std::span<const Point3> points, const Box& bounds, const Workers& workers);

/// Thins a dense cloud to one site for each bin of a raster, and to the convex hull of each bin
/// that lies beside a gap. A small cloud is kept whole.
OutlineSample thin_for_outline(std::span<const Point3> points, const Box& bounds,
                               const Workers& workers);

}  // namespace thbfit::detail
