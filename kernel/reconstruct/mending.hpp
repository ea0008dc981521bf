#pragma once

// Heights over a smooth base cannot reach every point in a tight bend, where the base's normals are
// not the surface's. Those last points are drawn in by a displacement in space: the least-squares
// one that moves each missed point's foot towards it, and leaves the other feet where they are.

#include <vector>

#include "reconstruct/target.hpp"
#include "support/workers.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// The surface has three components. The result may still miss.
SurfaceData mended(SurfaceData surface, std::vector<Target> targets, const Workers& workers);

}  // namespace thbfit::detail
