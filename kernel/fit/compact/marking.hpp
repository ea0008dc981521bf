#pragma once

// Which cells to split. Each unmet constraint gets one new B-spline, the one that promises most for
// its cost. With y the multipliers, the sum of y_j B(x_j) is the slope of the problem along a
// function B that the space lacks, so its square estimates what B would gain.

#include <vector>

#include "fit/compact/knot_lines.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

/// A local position whose tolerance the space cannot meet, and its error in tolerances.
struct UnmetSite {
  int leaf = 0;
  Point2 site;
  double excess = 0;
};

/// The multiplier of the constraint at a local position.
struct SiteMultiplier {
  Point2 site;
  double value = 0;
};

/// `lines` must be up to date, and takes note of the cells returned.
std::vector<CellIndex> mark_blocks(const Space& space, std::vector<UnmetSite> unmet,
                                   std::span<const SiteMultiplier> multipliers, int max_levels,
                                   KnotLines& lines);

}  // namespace thbfit::detail
