#pragma once

#include <optional>
#include <vector>

#include "fit/problem.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// The points whose noise defeats the tolerance, as stated or as found. It is kept by row, so that
/// it holds for the same points in any order, and so on any grid.
class NoiseVerdict {
 public:
  NoiseVerdict(const Problem& problem, const Options& options, const Workers& workers);

  /// Widens the tolerances of those points.
  void apply(Problem& problem) const;
  /// Names the noise as the cause, if the tolerance was missed.
  void explain(Summary& summary) const;

 private:
  /// Empty, or for each row the standard deviation in common tolerances; 0 where the tolerance
  /// stands.
  std::vector<float> deviations_;
  Noise noise_;
};

}  // namespace thbfit::detail
