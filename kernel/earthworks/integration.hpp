#pragma once

// The problem: integrate the positive and the negative part of a function that is analytic off some
// segments, over a domain that some of those segments bound.
//
// The segments cut the plane into convex tiles, and each tile into trapezoids with upright sides.
// The bilinear map from a square onto a trapezoid turns a polynomial of degrees (p, q) into one of
// degrees (p + q, q), so a few samples recover a spline exactly. Further samples check that. What
// is no such polynomial, as on a ruled face, is approximated by higher degrees on smaller
// trapezoids.

#include <functional>
#include <vector>

#include "earthworks/tiles.hpp"
#include "support/workers.hpp"
#include "thbfit/earthworks.hpp"

namespace thbfit::detail {

/// Any number of threads may call its functions at once.
struct Integrand {
  std::function<double(Point2)> value;
  std::function<bool(Point2)> contains;
  /// The sides of the domain, and all other places where `value` is not analytic.
  std::vector<PlanSegment> breaks;
  /// It holds the domain.
  Box bounds;
  /// The degrees to try first.
  Degree degree{};
  /// The rounding errors of a site and of a value.
  double site_rounding = 0;
  double value_rounding = 0;
};

Volumes integrate(const Integrand& integrand, const Workers& workers = {});

}  // namespace thbfit::detail
