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

struct LoopSettings {
  std::size_t max_coefficients = 0;
  /// As in `Options`.
  double within = 100;
  /// Levels that end up split throughout the domain are dropped, so that the first grid is the
  /// finest one that is complete.
  bool drop_full_levels = false;
  /// Those of earlier fits to the same points, which this one adds to.
  FeatureMarks* marks = nullptr;
};

/// Fits, measures and refines until the tolerance holds wherever it can or a limit is reached,
/// and returns the best round.
Fit fit_adaptively(Problem& problem, Space& space, Fitter& fitter, const LoopSettings& settings,
                   const Workers& workers, Reporter& reporter);

}  // namespace thbfit::detail
