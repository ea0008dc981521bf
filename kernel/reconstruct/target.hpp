#pragma once

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// A point that a surface passes near.
struct Target {
  Point2 site;
  /// For a height field, x and y are the site.
  Point3 point;
  double tolerance = 0;
  /// Under 1 for one that is only an estimate.
  double weight = 1;
};

}  // namespace thbfit::detail
