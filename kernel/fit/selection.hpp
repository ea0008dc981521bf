#pragma once

#include <functional>

#include "fit/problem.hpp"

namespace thbfit::detail {

/// A problem's distinct points, parted into those kept and those left out.
struct Selection {
  std::vector<Point3> points;
  /// Empty, or one for each point kept.
  std::vector<double> tolerances;
  /// Positions in the problem's input, ascending.
  std::vector<std::size_t> left_out;
};

/// `leave_out(site, height)` is called on several threads.
Selection select(const Problem& problem, const Workers& workers,
                 const std::function<bool(std::uint32_t, Height)>& leave_out);

Selection without_spikes(const Problem& problem, const Workers& workers);

}  // namespace thbfit::detail
