#pragma once

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// How far a simplified ring may stand off the given one.
struct Slack {
  /// Across a dent, between two of the given vertices.
  double dent = 0;
  /// At a new corner, where two edges are extended to replace the one between them.
  double corner = 0;
  /// New corners stay in this box.
  Box limit;
};

/// A simple ring with fewer edges that only adds to the area on its left.
Ring simplify_outward(const Ring& ring, const Slack& slack);

}  // namespace thbfit::detail
