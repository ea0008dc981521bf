#pragma once

#include "fit/fitter.hpp"
#include "fit/problem.hpp"
#include "fit/reporter.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

struct Fit {
  /// Without its domain.
  SurfaceData surface;
  Summary summary;
};

/// Fits, measures and refines until the tolerance holds wherever it can or a limit is reached,
/// and returns the best round.
Fit fit_adaptively(Problem& problem, Space& space, Fitter& fitter, std::size_t max_coefficients,
                   const Workers& workers, Reporter& reporter);

}  // namespace thbfit::detail
