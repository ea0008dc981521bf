#pragma once

#include "fit/problem.hpp"
#include "thbfit/options.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// The points whose noise defeats the tolerance, as stated or as found. It is kept by row, so that
/// it holds for the same points in any order, and so on any grid.
class NoiseVerdict {
 public:
  NoiseVerdict(const Problem& problem, const Options& options, const Workers& workers);

  /// Widens the tolerances of those points. `rows` is empty, or has the row that each point of the
  /// problem had when it was judged.
  void apply(Problem& problem, std::span<const std::uint32_t> rows = {}) const;
  [[nodiscard]] const Noise& noise() const { return noise_; }

 private:
  /// Empty, or for each row the standard deviation in common tolerances; 0 where the tolerance
  /// stands.
  std::vector<float> deviations_;
  Noise noise_;
};

/// Names the noise as the cause, if there is any and the tolerance was missed.
void explain_noise(const Noise& noise, Summary& summary);

}  // namespace thbfit::detail
