#include "fit/allowance.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace thbfit::detail {
namespace {

/// A run is long enough to give up this many points. With fewer, chance alone would often put more
/// than its share of the misses into one run.
constexpr double misses_per_run = 32;

}  // namespace

Allowance::Allowance(Problem& problem, double within, FeatureMarks& marks, const Workers& workers)
    : problem_(problem),
      workers_(workers),
      share_((100 - within) / 100),
      run_length_(static_cast<std::uint32_t>(
          std::min<double>(std::ceil(misses_per_run / share_), problem.cloud.size()))),
      residuals_(problem.cloud.size()),
      structure_(problem, residuals_, marks),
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
    return is_stale[number] != 0 ? choose_in(number) : Changes{};
  };
  for (const auto& [waivers, features] : workers_.map_chunks(is_stale.size(), 1, choose)) {
    for (const std::uint32_t site : waivers) is_known[space.leaf_of(site)] = 0;
    for (const std::uint32_t site : features) structure_.add_feature(site);
  }
}

Allowance::Changes Allowance::choose_in(std::size_t number) {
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
  int points = 0;
  int lost = 0;
  cloud.for_each_point(sites, [&](std::uint32_t site, Height point) {
    ++points;
    const double asked = tolerances.asked().of(point.row);
    const double own = tolerances.unless_waived(site);
    const float size = std::abs(residuals_[site]);
    if (own > asked) {
      // The margin is for the rounding of the residual.
      const double error = (residuals_[site] * common) + (cloud.z[site] - point.z);
      lost += std::abs(error) + (1e-6 * size * common) > asked ? 1 : 0;
    } else if (!candidates.empty() && candidates.back().site == site) {
      ++candidates.back().points;
    } else if (!structure_.is_feature(site) && !tolerances.asked().is_control(point.row)) {
      candidates.push_back({static_cast<float>(size * common / own), site, 1});
    }
  });
  int left = static_cast<int>((share_ * points) + 1e-9) - lost;
  is_overdrawn_[number] = left < 0 ? 1 : 0;

  const MissStructure::Background background = structure_.background_of(sites);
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
    const bool is_feature = candidate.size > 1 && structure_.seems_feature(site, background);
    if ((is_feature || (candidate.size > 1 && structure_.is_telling(site, background))) &&
        !structure_.stands_out(site)) {
      if (is_feature && !structure_.is_faint_spike(site)) changes.features.push_back(site);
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

std::vector<std::uint32_t> Allowance::new_spikes() const {
  std::vector<std::uint32_t> sites;
  for (std::uint32_t site = 0; site < residuals_.size(); ++site) {
    if (structure_.is_known_spike(site) && problem_.tolerances.is_waived(site)) {
      sites.push_back(site);
    }
  }
  return sites;
}

bool Allowance::suffices() const { return std::ranges::count(is_overdrawn_, 1) == 0; }

}  // namespace thbfit::detail
