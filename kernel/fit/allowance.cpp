#include "fit/allowance.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

#include "points/spikes.hpp"

namespace thbfit::detail {
namespace {

/// A run is long enough to give up this many points. With fewer, chance alone would often put more
/// than its share of the misses into one run.
constexpr double misses_per_run = 32;
/// The median of |x| for a normal distribution, in standard deviations.
constexpr double median_deviation = 0.6745;

/// The residuals of a run have structure if those of consecutive sites correlate by this many
/// standard errors. Noise does that in one run of 700, which then costs a few coefficients.
constexpr double significance = 3;
/// In such a run, a miss is not waived if this many sites on each side, in the cloud's order, lie
/// off with it by this share of the tolerance on average.
constexpr std::uint32_t neighbours = 3;
constexpr double common_share = 0.6;
/// A site this far off, in standard deviations, is no ordinary noise. It is waived only as a spike.
constexpr double gross_deviations = 8;
/// Up to this many tolerances, half the usual distance makes a spike. Heavy tails then cause no
/// dimples, and a feature that is taken for one loses little.
constexpr double slight_miss = 4;

/// The test of Durbin and Watson, on residuals that are cut off at `limit`.
bool is_correlated(std::span<const float> residuals, double limit) {
  double products = 0;
  double squares = 0;
  double last = 0;
  for (const float residual : residuals) {
    const double own = std::clamp<double>(residual, -limit, limit);
    products += own * last;
    squares += own * own;
    last = own;
  }
  return products * std::sqrt(residuals.size()) > significance * squares;
}

}  // namespace

Allowance::Allowance(Problem& problem, double within, const Workers& workers)
    : problem_(problem),
      workers_(workers),
      share_((100 - within) / 100),
      run_length_(static_cast<std::uint32_t>(
          std::min<double>(std::ceil(misses_per_run / share_), problem.cloud.size()))),
      residuals_(problem.cloud.size()),
      spikes_(problem.cloud.size()),
      is_overdrawn_(problem.cloud.size() / run_length_) {
  assert(share_ > 0);
  problem.tolerances.reset_waivers();
}

/// The last one takes in the sites that are left over.
Range Allowance::run(std::size_t number) const {
  const auto begin = static_cast<std::uint32_t>(number * run_length_);
  return {begin, number + 1 == is_overdrawn_.size() ? problem_.cloud.size() : begin + run_length_};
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
    return is_stale[number] != 0 ? choose_in(number) : std::vector<std::uint32_t>{};
  };
  for (const auto& changed : workers_.map_chunks(is_stale.size(), 1, choose)) {
    for (const std::uint32_t site : changed) is_known[space.leaf_of(site)] = 0;
  }
}

Allowance::Spike Allowance::test_for_spike(std::uint32_t site) const {
  const auto passes = [&](double share) {
    return is_spike(problem_.cloud, problem_.tree, site, problem_.cloud.z[site],
                    share * problem_.tolerances.common(), share * spike_deviations);
  };
  if (passes(1)) return Spike::clear;
  return passes(0.5) ? Spike::faint : Spike::none;
}

bool Allowance::has_structure(std::uint32_t site, double gross, bool in_correlated_run) {
  const float residual = residuals_[site];
  if (std::abs(residual) > gross) {
    if (spikes_[site] == Spike::untested) spikes_[site] = test_for_spike(site);
    return spikes_[site] < (std::abs(residual) > slight_miss ? Spike::clear : Spike::faint);
  }
  if (!in_correlated_run) return false;
  const std::uint32_t first = site - std::min(site, neighbours);
  const std::uint32_t end = std::min(site + neighbours + 1, problem_.cloud.size());
  double sum = -residual;
  for (std::uint32_t k = first; k < end; ++k)
    sum += std::clamp<double>(residuals_[k], -gross, gross);
  return (residual > 0 ? sum : -sum) > common_share * (end - first - 1);
}

std::vector<std::uint32_t> Allowance::choose_in(std::size_t number) {
  const Cloud& cloud = problem_.cloud;
  Tolerances& tolerances = problem_.tolerances;
  const double common = tolerances.common();
  const Range sites = run(number);
  struct Candidate {
    float size;
    std::uint32_t site;
    int points;
  };
  std::vector<Candidate> candidates;
  std::vector<float> sizes;
  int points = 0;
  int lost = 0;
  cloud.for_each_point(sites, [&](std::uint32_t site, Height point) {
    ++points;
    const double asked = tolerances.asked().of(point.row);
    const double own = tolerances.unless_waived(site);
    const float size = std::abs(residuals_[site]);
    sizes.push_back(size);
    if (own > asked) {
      // The margin is for the rounding of the residual.
      const double error = (residuals_[site] * common) + (cloud.z[site] - point.z);
      lost += std::abs(error) + (1e-6 * size * common) > asked ? 1 : 0;
    } else if (!candidates.empty() && candidates.back().site == site) {
      ++candidates.back().points;
    } else if (asked >= common) {
      candidates.push_back({static_cast<float>(size * common / own), site, 1});
    }
  });
  int left = static_cast<int>((share_ * points) + 1e-9) - lost;
  is_overdrawn_[number] = left < 0 ? 1 : 0;

  std::ranges::nth_element(sizes, sizes.begin() + (std::ssize(sizes) / 2));
  const double gross = gross_deviations * sizes[sizes.size() / 2] / median_deviation;
  const bool correlated =
      is_correlated(std::span(residuals_).subspan(sites.begin, sites.size()), gross);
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
    if (candidate.size > 1 && has_structure(candidate.site, gross, correlated)) continue;
    waived[candidate.site - sites.begin] = true;
    left -= candidate.points;
  }
  std::vector<std::uint32_t> changed;
  for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
    if (waived[site - sites.begin] == tolerances.is_waived(site)) continue;
    tolerances.waive(site, waived[site - sites.begin]);
    changed.push_back(site);
  }
  return changed;
}

std::vector<std::uint32_t> Allowance::new_spikes() const {
  std::vector<std::uint32_t> sites;
  for (std::uint32_t site = 0; site < spikes_.size(); ++site) {
    if (spikes_[site] == Spike::clear && problem_.tolerances.is_waived(site)) sites.push_back(site);
  }
  return sites;
}

bool Allowance::suffices() const { return std::ranges::count(is_overdrawn_, 1) == 0; }

}  // namespace thbfit::detail
