#include "fit/allowance.hpp"

#include <cassert>
#include <cmath>

#include "points/noise.hpp"
#include "points/trend.hpp"

namespace thbfit::detail {
namespace {

/// A run is long enough to give up this many points. With fewer, chance alone would often put more
/// than its share of the misses into one run.
constexpr double misses_per_run = 32;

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

Allowance::Allowance(Problem& problem, double within, FeatureMarks& marks, const Workers& workers)
    : problem_(problem),
      workers_(workers),
      share_((100 - within) / 100),
      run_length_(static_cast<std::uint32_t>(
          std::min<double>(std::ceil(misses_per_run / share_), problem.cloud.size()))),
      residuals_(problem.cloud.size()),
      spikes_(residuals_.size()),
      marks_(marks),
      is_overdrawn_(problem.cloud.size() / run_length_) {
  assert(share_ > 0);
  marks.resize(problem.points.size());
  problem.tolerances.reset_waivers();
}

void Allowance::update(const Space& space, const std::vector<double>& values,
                       std::span<std::uint8_t> is_known) {
  const Cloud& cloud = problem_.cloud;
  const std::size_t last_run = is_overdrawn_.size() - 1;
  std::vector<int> leaves;
  std::vector<std::uint8_t> is_stale(is_overdrawn_.size());
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    const Range sites = space.sites(leaf);
    if (is_known[leaf] != 0 || !space.mesh()[leaf].is_leaf() || sites.size() == 0) continue;
    leaves.push_back(leaf);
    for (std::size_t k = sites.begin / run_length_; k <= (sites.end - 1) / run_length_; ++k) {
      is_stale[std::min(k, last_run)] = 1;
    }
  }
  workers_.for_each(leaves.size(), 1 + (leaves.size() / 64), [&](std::size_t k) {
    const LeafSurface surface = space.surface_on(leaves[k], values);
    const Range sites = space.sites(leaves[k]);
    for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
      const double error = surface.at(cloud.x[site], cloud.y[site]) - cloud.z[site];
      residuals_[site] =
          static_cast<float>(std::clamp(error / problem_.tolerances.common(), -1e30, 1e30));
    }
  });
  const auto choose = [&](std::size_t number, std::size_t /*end*/) {
    return is_stale[number] != 0 ? choose_in(number) : Changes{};
  };
  for (const auto& [waivers, features] : workers_.map_chunks(is_stale.size(), 1, choose)) {
    for (const std::uint32_t site : waivers) is_known[space.leaf_of(site)] = 0;
    for (const std::uint32_t site : features) {
      marks_[cloud.row[site]] = residuals_[site] > 0 ? 1 : -1;
    }
  }
}

Allowance::Changes Allowance::choose_in(std::size_t number) {
  const Cloud& cloud = problem_.cloud;
  Tolerances& tolerances = problem_.tolerances;
  const double common = tolerances.common();
  // The last run takes in the sites that are left over.
  const auto begin = static_cast<std::uint32_t>(number * run_length_);
  const Range sites{begin, number + 1 == is_overdrawn_.size() ? cloud.size() : begin + run_length_};
  struct Candidate {
    float size;
    std::uint32_t site;
    int points;
  };
  std::vector<Candidate> candidates;
  int points = 0;
  int lost = 0;
  cloud.for_each_point(sites, [&](std::uint32_t site, Height point) {
    if (problem_.lies_in_margin(site)) return;
    ++points;
    const double asked = tolerances.asked().of(point.row);
    const double own = tolerances.unless_waived(site);
    const float size = std::abs(residuals_[site]);
    if (own > asked) {
      // The margin is for the rounding of the residual.
      const double error = (residuals_[site] * common) + (cloud.z[site] - point.z);
      lost += static_cast<int>(std::abs(error) + (1e-6 * size * common) > asked);
    } else if (!candidates.empty() && candidates.back().site == site) {
      ++candidates.back().points;
    } else if (mark_of(site) == 0 && !tolerances.asked().is_control(point.row)) {
      candidates.push_back({static_cast<float>(size * common / own), site, 1});
    }
  });
  int left = static_cast<int>((share_ * points) + 1e-9) - lost;
  is_overdrawn_[number] = left < 0 ? 1 : 0;

  const Background background = background_of(sites);
  Changes changes;
  // Sites that still meet the tolerance are waived too, which leaves the surface free to move.
  const auto examined = std::clamp<std::ptrdiff_t>(2L * left, 0, std::ssize(candidates));
  const auto is_worse = [](const Candidate& a, const Candidate& b) {
    return a.size != b.size ? a.size > b.size : a.site < b.site;
  };
  std::ranges::nth_element(candidates, candidates.begin() + examined, is_worse);
  std::sort(candidates.begin(), candidates.begin() + examined, is_worse);
  std::vector<bool> waived(sites.size());
  for (const Candidate& candidate : std::span(candidates).first(examined)) {
    if (candidate.points > left) continue;
    const std::uint32_t site = candidate.site;
    const bool is_feature = candidate.size > 1 && seems_feature(site, background);
    if ((is_feature || (candidate.size > 1 && is_telling(site, background))) && !stands_out(site)) {
      if (is_feature && spikes_[site] != Spike::faint) changes.features.push_back(site);
      continue;
    }
    waived[site - sites.begin] = true;
    left -= candidate.points;
  }
  for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
    if (waived[site - sites.begin] == tolerances.is_waived(site)) continue;
    tolerances.waive(site, waived[site - sites.begin]);
    changes.waivers.push_back(site);
  }
  return changes;
}

void Allowance::distrust_new_spikes(std::vector<std::uint32_t>& sites) {
  for (std::uint32_t site = 0; site < residuals_.size(); ++site) {
    if (spikes_[site] != Spike::clear || !problem_.tolerances.is_waived(site)) continue;
    problem_.tolerances.distrust(site, HUGE_VAL);
    sites.push_back(site);
  }
}

Allowance::Background Allowance::background_of(Range sites) const {
  const auto residuals = std::span(residuals_).subspan(sites.begin, sites.size());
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
    background.has_features |= mark_of(site) != 0;
  }
  return background;
}

bool Allowance::seems_feature(std::uint32_t site, const Background& background) const {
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

/// The mean residual of the sites around one in the cloud's order, in the sense of its own.
double Allowance::shared_miss(std::uint32_t site) const {
  const float own = residuals_[site];
  const std::uint32_t first = site - std::min(site, neighbours);
  const std::uint32_t end = std::min(site + neighbours + 1, problem_.cloud.size());
  double sum = -own;
  for (std::uint32_t k = first; k < end; ++k) {
    sum += std::clamp(residuals_[k], -2 * std::abs(own), 2 * std::abs(own));
  }
  return (own > 0 ? sum : -sum) / (end - first - 1);
}

bool Allowance::stands_out(std::uint32_t site) {
  const double size = std::abs(residuals_[site]);
  // The test is slow, and a site that is off by little more than its neighbours would fail it.
  if (size - shared_miss(site) < std::max(size / 4, 0.5)) return false;
  const auto passes = [&](double share) {
    return is_spike(problem_.cloud, problem_.tree, site, problem_.cloud.z[site],
                    share * problem_.tolerances.common(), share * spike_deviations);
  };
  if (spikes_[site] == Spike::untested && passes(1)) spikes_[site] = Spike::clear;
  if (spikes_[site] == Spike::untested) spikes_[site] = passes(0.5) ? Spike::faint : Spike::none;
  return spikes_[site] >= (size > slight_miss ? Spike::clear : Spike::faint);
}

bool Allowance::is_telling(std::uint32_t site, const Background& background) const {
  return std::abs(residuals_[site]) > gross_deviations * background.scatter ||
         (background.is_correlated && shared_miss(site) > common_share);
}

}  // namespace thbfit::detail
