#include "fit/miss_structure.hpp"

#include <algorithm>
#include <cmath>

#include "points/spikes.hpp"
#include "points/trend.hpp"

namespace thbfit::detail {
namespace {

/// The median of |x| for a normal distribution, in standard deviations.
constexpr double median_deviation = 0.6745;

/// Three sites among a dozen neighbours that lie off in one sense by this many standard deviations
/// start a feature: a kerb has no more witnesses than that. It spreads to neighbours that lie off
/// by half as much, as edges do in Canny's detector. Noise does that too seldom to keep it
/// spreading.
constexpr double feature_deviations = 4;
constexpr std::uint32_t feature_neighbours = 12;

/// Residuals are correlated if those of consecutive sites are so by this many standard errors.
/// Noise does that in one run of 700, which then costs a few coefficients.
constexpr double significance = 3;
/// Among those, a miss is shared if this many sites on each side, in the cloud's order, lie off
/// with it by this share of the tolerance on average.
constexpr std::uint32_t neighbours = 3;
constexpr double common_share = 1.0 / 3;

/// A site this far off, in standard deviations, is no ordinary noise, so it must be a spike.
constexpr double gross_deviations = 8;
/// Up to this many tolerances, half the usual distance makes a spike. Heavy tails then cause no
/// dimples, and a feature that is taken for one loses little.
constexpr double slight_miss = 4;

}  // namespace

MissStructure::MissStructure(const Problem& problem, std::span<const float> residuals,
                             FeatureMarks& marks)
    : problem_(problem), residuals_(residuals), spikes_(residuals.size()), marks_(marks) {
  marks.resize(problem.points.size());
}

MissStructure::Background MissStructure::background_of(Range sites) const {
  const std::span<const float> residuals = residuals_.subspan(sites.begin, sites.size());
  std::vector<float> sizes(residuals.size());
  std::ranges::transform(residuals, sizes.begin(), [](float r) { return std::abs(r); });
  std::ranges::nth_element(sizes, sizes.begin() + (std::ssize(sizes) / 2));
  const double scatter = sizes[sizes.size() / 2] / median_deviation;
  // The test of Durbin and Watson, with gross residuals cut off.
  double products = 0;
  double squares = 0;
  double last = 0;
  for (const float residual : residuals) {
    const double own =
        std::clamp<double>(residual, -gross_deviations * scatter, gross_deviations * scatter);
    products += own * last;
    squares += own * own;
    last = own;
  }
  Background background{scatter, products * std::sqrt(residuals.size()) > significance * squares};
  for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
    background.has_features |= is_feature(site);
  }
  return background;
}

bool MissStructure::seems_feature(std::uint32_t site, const Background& background) const {
  const double size = std::abs(residuals_[site]);
  const double least = feature_deviations * background.scatter;
  if (size <= (background.has_features ? least / 2 : least) ||
      problem_.cloud.size() <= 4 * feature_neighbours) {
    return false;
  }
  const int side = residuals_[site] > 0 ? 1 : -1;
  int witnesses = 0;
  bool is_beside_feature = false;
  for (const std::uint32_t other :
       nearest_sites(problem_.cloud, problem_.tree, site, feature_neighbours)) {
    is_beside_feature |= mark_of(other) == side;
    witnesses += side * static_cast<double>(residuals_[other]) > std::max(least, size / 2) ? 1 : 0;
  }
  if (!is_beside_feature && (size <= least || witnesses < 2)) return false;
  // What a quadratic through its neighbours explains is broad, and refinement will fit it anyway.
  const Trend trend(neighbours_of(problem_.cloud, problem_.tree, site, 4 * feature_neighbours), 2);
  return -side * trend.residual(problem_.cloud.point(site)) >
         size / 2 * problem_.tolerances.common();
}

MissStructure::Spike MissStructure::test_for_spike(std::uint32_t site) const {
  const auto passes = [&](double share) {
    return is_spike(problem_.cloud, problem_.tree, site, problem_.cloud.z[site],
                    share * problem_.tolerances.common(), share * spike_deviations);
  };
  if (passes(1)) return Spike::clear;
  return passes(0.5) ? Spike::faint : Spike::none;
}

/// The mean residual of the sites around one in the cloud's order, in the sense of its own.
double MissStructure::shared_miss(std::uint32_t site) const {
  const float own = residuals_[site];
  const std::uint32_t first = site - std::min(site, neighbours);
  const std::uint32_t end = std::min(site + neighbours + 1, problem_.cloud.size());
  double sum = -own;
  for (std::uint32_t k = first; k < end; ++k) {
    sum += std::clamp(residuals_[k], -2 * std::abs(own), 2 * std::abs(own));
  }
  return (own > 0 ? sum : -sum) / (end - first - 1);
}

bool MissStructure::stands_out(std::uint32_t site) {
  const double size = std::abs(residuals_[site]);
  // The test is slow, and a site that is off by little more than its neighbours would fail it.
  if (size - shared_miss(site) < std::max(size / 4, 0.5)) return false;
  if (spikes_[site] == Spike::untested) spikes_[site] = test_for_spike(site);
  return spikes_[site] >= (size > slight_miss ? Spike::clear : Spike::faint);
}

bool MissStructure::is_telling(std::uint32_t site, const Background& background) const {
  return std::abs(residuals_[site]) > gross_deviations * background.scatter ||
         (background.is_correlated && shared_miss(site) > common_share);
}

}  // namespace thbfit::detail
