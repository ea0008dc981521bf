#pragma once

#include <vector>

#include "fit/problem.hpp"
#include "points/residuals.hpp"
#include "points/walls.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// A site that was well out of tolerance when its leaf had few others.
struct HardSite {
  std::uint32_t site = 0;
  double excess = 0;
};

/// Completes a summary whose steps and stop are set: the figures of the best step, whose `errors`
/// are given, and what stood in the way.
void diagnose(const Problem& problem, const Errors& errors, std::vector<HardSite> hard_sites,
              Summary& summary);

}  // namespace thbfit::detail
