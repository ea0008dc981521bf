#pragma once

#include <span>

#include "fit/adaptive_loop.hpp"

namespace thbfit::detail {

/// Heights to fit on a domain.
struct Heights {
  std::span<const Point3> points;
  PointTolerances asked;
  const Region* region = nullptr;
  /// The mesh to start from, in place of a first grid. It must cover the domain.
  const SurfaceData* start = nullptr;
  std::span<const Feature> features{};
  bool is_cubic = false;
};

/// Runs the compact method. It chooses the degree and the first grid where the options leave them
/// open, and looks for a small shape for as long as `options.effort` allows.
Fit fit_compact(const Heights& heights, const Options& options, const Workers& workers,
                Reporter& reporter);

}  // namespace thbfit::detail
