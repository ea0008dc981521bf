#pragma once

#include "domain/region.hpp"
#include "patchwork.hpp"
#include "spline/piecewise.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// What a Surface holds.
struct SurfaceState {
  SurfaceData data;
  Piecewise spline;
  Region region;
  std::size_t live_functions = 0;
  /// If set, the spline is only a level one that gives the bounds.
  std::optional<Patchwork> patchwork{};

  static const SurfaceState& of(const Surface& surface) { return *surface.state_; }
};

}  // namespace thbfit::detail
