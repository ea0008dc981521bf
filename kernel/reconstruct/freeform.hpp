#pragma once

#include "fit/reporter.hpp"
#include "support/workers.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

/// Fits x, y and z over a chart of the points, for options that are valid.
///
/// Each round finds every point's place on the last surface and its height over it, along the
/// normals of a smooth base. It fits those heights, and moves each control point by its
/// coefficient along its own normal. So all that a height fit does for gaps, noise and outliers
/// carries over, and control points cannot slide along the surface and cross. Rounds end when the
/// distances in space hold the tolerance.
Reconstruction fit_freeform(std::span<const Point3> points, const Options& options,
                            const Workers& workers, Reporter& reporter);

/// Whether a mesh is made of planes that meet at edges, with no overhang. Such a one is best
/// followed face by face, as a TIN is.
bool is_polyhedral_ground(std::span<const Point3> points, const Options& options,
                          const Workers& workers);

}  // namespace thbfit::detail
