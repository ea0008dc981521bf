#include "fit/noise_verdict.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "points/noise.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Noise defeats the tolerance when it puts this share more of the points out of it than may miss.
/// Stated noise does so once chasing it would multiply the size. Noise that is only estimated is
/// chased until that would take over a coefficient for each point.
constexpr double stated_excess = 0.01;
constexpr double found_excess = 0.27;
/// The tolerance of a noisy point, in standard deviations.
constexpr double noisy_tolerance = 5;

/// The x for which this share of a normal distribution lies beyond -x and x.
double normal_quantile(double share) {
  double x = 0;
  // Newton's method rises steadily to the root, since erfc is convex there.
  for (int step = 0; step < 20; ++step) {
    x += (std::erfc(x) - share) * std::exp(x * x) / (2 * std::numbers::inv_sqrtpi);
  }
  return std::numbers::sqrt2 * x;
}

std::vector<NoisyPatch> noisy_patches(const Problem& problem, const Options& options,
                                      const Workers& workers) {
  const double missing =
      (1 - (options.within / 100)) + (options.noise ? stated_excess : found_excess);
  const double least = problem.tolerances.common() / normal_quantile(missing);
  if (options.noise) {
    if (*options.noise <= least) return {};
    return {{{0, problem.cloud.size()}, *options.noise}};
  }
  if (options.method == Method::local || problem.cloud.size() == 0) return {};
  return find_noise(problem.cloud, problem.tree, least, workers);
}

}  // namespace

NoiseVerdict::NoiseVerdict(const Problem& problem, const Options& options, const Workers& workers) {
  const PointTolerances& asked = problem.tolerances.asked();
  for (const auto& [sites, deviation] : noisy_patches(problem, options, workers)) {
    deviations_.resize(problem.points.size());
    for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
      const std::uint32_t row = problem.cloud.row[site];
      if (asked.is_control(row)) continue;
      deviations_[row] = static_cast<float>(std::min(deviation / asked.common, 1e30));
      noise_.area.extend(site_of(problem.points[row]));
      ++noise_.points;
      noise_.deviation += (deviation - noise_.deviation) / static_cast<double>(noise_.points);
    }
  }
}

void NoiseVerdict::apply(Problem& problem, std::span<const std::uint32_t> rows) const {
  for (std::uint32_t site = 0; site < problem.cloud.size() && noise_.points > 0; ++site) {
    const std::uint32_t row = problem.cloud.row[site];
    problem.tolerances.widen(site, noisy_tolerance * deviations_[rows.empty() ? row : rows[row]] *
                                       problem.tolerances.common());
  }
}

void explain_noise(const Noise& noise, Summary& summary) {
  if (noise.points == 0 || summary.stop == Stop::tolerance_met) return;
  summary.noise = noise;
  summary.workable_tolerance = std::max(summary.workable_tolerance, summary.max_error);
  if (summary.stop == Stop::conflicting_heights) summary.stop = Stop::noise;
}

}  // namespace thbfit::detail
