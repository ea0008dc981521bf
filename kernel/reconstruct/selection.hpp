#pragma once

// Choosing which points a fit uses.

#include <functional>
#include <vector>

#include "fit/problem.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// A problem's distinct points, parted into those kept and those left out.
struct Selection {
  std::vector<Point3> points;
  /// Empty, or one for each point kept.
  std::vector<double> tolerances;
  /// Positions in the problem's input, ascending.
  std::vector<std::size_t> left_out;
};

Selection without_spikes(const Problem& problem, const Workers& workers);

/// Leaves out the points that a surface misses by more than `limit`.
Selection within(const Problem& problem, const Surface& surface, double limit,
                 const Workers& workers);

/// Leaves out a share of the sites, at random but the same for any order of the input.
Selection without_share(const Problem& problem, double share, const Workers& workers);

}  // namespace thbfit::detail
