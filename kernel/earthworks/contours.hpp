#pragma once

// The problem: find polylines on which the ground is within a distance of given levels.
//
// The triangles of a mesh that come near a level are split until they follow the ground that
// closely, and the mesh is then sliced. Slices of one mesh never cross each other, close where they
// should, and run along a wall through its vertical triangles.
//
// A vertex counts as above a level unless it is clearly below. So no slice passes through a vertex
// in doubt, and rounding on a plateau at that very level starts no line.

#include "earthworks/tin.hpp"
#include "thbfit/earthworks.hpp"

namespace thbfit::detail {

/// What `trace_contours` returns. It refines the TIN.
std::vector<Contour> contours_of(AdaptiveTin& tin, const ContourOptions& options,
                                 const Workers& workers = {});

}  // namespace thbfit::detail
