#include "fit/compact/point_constraints.hpp"

#include <algorithm>
#include <utility>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The reach of a constraint, in tolerances, is this over the number of sites in its leaf: bending
/// the surface to one site moves it off the others. So that a miss by a hair never costs a split,
/// the reach has a least value.
constexpr double lone_reach = 8;
constexpr double least_reach = 0.5;
/// A split along knot lines that are there adds no control points, so it is preferred to bending.
constexpr double share_on_known_lines = 0.25;

}  // namespace

double PointConstraints::reach_in(int leaf) const {
  const Cell& cell = space_.mesh()[leaf];
  const double reach = std::max(lone_reach / space_.sites(leaf).size(), least_reach);
  const int added = lines_.added_by(cell.level, {cell.i, cell.i + 1, cell.j, cell.j + 1});
  return added == 0 ? share_on_known_lines * reach : reach;
}

/// A lone site never is: the cap grows as its cell shrinks, until it outweighs the smoothing.
bool PointConstraints::is_hopeless(int leaf, const LeafErrors& errors) const {
  const double miss = errors.severity(leaf) - 1;
  return miss > 0 && space_.sites(leaf).size() > 1 && miss > reach_in(leaf);
}

/// The worst site in each quarter of a leaf's sites.
void PointConstraints::search(int leaf, const std::vector<double>& values,
                              Constraints& found) const {
  const Cloud& cloud = space_.cloud();
  const LeafSurface surface = space_.surface_on(leaf, values);
  const Range sites = space_.sites(leaf);
  const std::uint32_t quarter = (sites.size() + 3) / 4;
  for (std::uint32_t begin = sites.begin; begin < sites.end; begin += quarter) {
    double worst = share;
    std::uint32_t chosen = sites.end;
    const std::uint32_t end = std::min(begin + quarter, sites.end);
    for (Range run{begin, begin}; run.end < end; run.begin = run.end) {
      run.end = std::min(run.begin + 32, end);
      // Most runs hold no candidate, which the vector loop sees at a glance.
      if (run.size() > 4 && tolerances_.is_plain(run) &&
          surface.misfit(cloud, run, worst * tolerances_.common()).missed == 0) {
        continue;
      }
      for (std::uint32_t site = run.begin; site < run.end; ++site) {
        const double error = std::abs(surface.at(cloud.x[site], cloud.y[site]) - cloud.z[site]);
        if (error <= worst * tolerances_.at(site) || is_imposed_[site]) continue;
        worst = error / tolerances_.at(site) * (1 + 1e-6);
        chosen = site;
      }
    }
    if (chosen == sites.end) continue;
    found.add({leaf, chosen, cloud.z[chosen], share * tolerances_.at(chosen),
               reach_in(leaf) * tolerances_.common()},
              space_.cell_basis(leaf), site_of(cloud.point(chosen)));
  }
}

Constraints PointConstraints::violated(std::span<const Multiplier> imposed,
                                       const std::vector<double>& values,
                                       const LeafErrors& errors) {
  is_imposed_.resize(space_.cloud().size());
  const auto flag = [&](bool value) {
    for (const Multiplier& m : imposed) {
      if (m.constraint.key < is_imposed_.size()) is_imposed_[m.constraint.key] = value;
    }
  };
  flag(true);
  const auto find = [&](std::size_t begin, std::size_t end) {
    Constraints found;
    for (int leaf = static_cast<int>(begin); std::cmp_less(leaf, end); ++leaf) {
      if (errors[leaf].excess > share && !is_hopeless(leaf, errors)) {
        search(leaf, values, found);
      }
    }
    return found;
  };
  Constraints all;
  for (const auto& [list, weights] : workers_.map_chunks(space_.mesh().size(), 128, find)) {
    all.list.insert(all.list.end(), list.begin(), list.end());
    all.weights.insert(all.weights.end(), weights.begin(), weights.end());
  }
  flag(false);
  return all;
}

}  // namespace thbfit::detail
