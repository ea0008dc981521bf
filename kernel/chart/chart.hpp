#pragma once

#include "chart/base_surface.hpp"
#include "chart/scan.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// How a scan becomes a height field.
struct ScanChart {
  Chart kind = Chart::plane;
  /// What the heights stand on: this plane, or else this base.
  Axes plane;
  BasePlan base;
  /// The first (u, v) of each point of the scan; NaN for one that is left out.
  std::vector<Point2> sites;
  std::vector<Island> islands;
  /// The sheets whose borders are the outline; none if the scan has no mesh of its own.
  std::vector<Sheet> sheets;
};

/// The charts to try, the most promising first: the user's parameters; or x and y, if
/// the kind of surface is left open and the scan is a height over them; or the best plane, if the
/// scan is a height over it; or a conformal map of its largest piece; or both of those, in doubt.
/// Throws InputError, with the reason, for a scan that has none of these.
std::vector<ScanChart> charts_of(const Scan& scan, const Options& options, const Workers& workers);

}  // namespace thbfit::detail
