#pragma once

#include "atlas.hpp"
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
  /// If one of these is set, the spline is only a flat one that gives the bounds.
  std::optional<Patchwork> patchwork{};
  std::optional<Atlas> atlas{};

  static const SurfaceState& of(const Surface& surface) { return *surface.state_; }
};

}  // namespace thbfit::detail
