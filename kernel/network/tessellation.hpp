#pragma once

#include "atlas.hpp"

namespace thbfit::detail {

struct Tessellation {
  TriangleMesh mesh;
  /// For each triangle, the middle of the rectangle that it is a part of.
  std::vector<Spot> spots;
};

/// Triangles with no gaps between the patches, within about the deflection; further, if that would
/// take over about a million vertices.
Tessellation tessellate(const Atlas& atlas, double deflection);

}  // namespace thbfit::detail
