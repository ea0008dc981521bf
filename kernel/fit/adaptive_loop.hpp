#pragma once

#include <span>

#include "fit/fitter.hpp"
#include "fit/reporter.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

struct Fit {
  /// Without its domain.
  SurfaceData surface;
  Summary summary;
};

/// Fits, measures and refines until the tolerance holds or a limit is reached, and returns the
/// best round. `points` is the input that the space's cloud was made from.
Fit fit_adaptively(std::span<const Point3> points, Space& space, Fitter& fitter,
                   const Options& options, Reporter& reporter);

}  // namespace thbfit::detail
