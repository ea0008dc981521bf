#pragma once

// A user's (u, v) may be on unlike scales, as degrees and metres are, but cells should be about
// square in space. So v is stretched for the fit, and the result shrunk back.

#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

/// The factor on v that makes a step in it about as long in space as one in u. It is a power of
/// two, so it can be undone exactly.
double stretch_of(std::span<const Point3> points, std::span<const Point2> parameters);

Options stretched(Options options, double factor);
Reconstruction stretched(Reconstruction fit, double factor);

}  // namespace thbfit::detail
