#include "fit/adaptive_loop.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "fit/refinement.hpp"
#include "points/character.hpp"
#include "points/noise.hpp"
#include "points/stray.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// A site that was well out of tolerance when its leaf had few others.
struct HardSite {
  std::uint32_t site = 0;
  double excess = 0;
};

/// A fit grows fast while a round adds this share.
constexpr double fast_growth = 0.5;

std::vector<Conflict> list_conflicts(const Problem& problem) {
  const Cloud& cloud = problem.cloud;
  const auto place = [&](std::uint32_t site) { return site_of(problem.points[cloud.row[site]]); };
  std::vector<Conflict> conflicts;
  for (const std::size_t k : problem.tolerances.conflicts()) {
    const Stack& stack = cloud.stacks[k];
    conflicts.push_back({place(stack.site), stack.low(), stack.high()});
  }
  for (const auto& [low, high] : problem.walls) {
    conflicts.push_back(
        {place(low), cloud.z[low], cloud.z[high], distance(place(low), place(high))});
  }
  std::ranges::stable_sort(conflicts, {}, [](const Conflict& c) { return c.low - c.high; });
  return conflicts;
}

std::vector<Point3> list_suspects(const Problem& problem, std::vector<HardSite> sites,
                                  std::size_t most_examined) {
  std::ranges::stable_sort(sites, std::greater{}, &HardSite::excess);
  const Cloud& cloud = problem.cloud;
  std::set<std::uint32_t> examined;
  std::vector<Point3> suspects;
  for (const auto& [site, excess] : sites) {
    if (examined.size() == most_examined) break;
    if (examined.insert(site).second &&
        is_spike(cloud, problem.tree, site, cloud.z[site], problem.tolerances.common())) {
      suspects.push_back(problem.points[cloud.row[site]]);
    }
  }
  return suspects;
}

/// The surface found meets its own largest error. Where only sites with two heights are in the
/// way, one that passes midway between them does better.
double workable_tolerance(const Summary& summary) {
  if (summary.stop == Stop::tolerance_met) return summary.tolerance;
  const auto is_wall = [](const Conflict& c) { return c.gap > 0; };
  if (summary.stop != Stop::conflicting_heights || summary.conflicts.empty() ||
      std::ranges::any_of(summary.conflicts, is_wall)) {
    return summary.max_error;
  }
  return std::min(summary.max_error, 0.51 * (summary.conflicts[0].high - summary.conflicts[0].low));
}

/// Walls are sought in leaves with at most this many sites: before that, errors have other causes.
constexpr std::uint32_t few_sites = 64;

/// The round with the least excess so far.
struct Best {
  Errors errors{.excess = std::numeric_limits<double>::infinity()};
  int cell_count = 0;
  std::vector<double> values;
  bool is_met = false;
  std::pair<double, Point3> on_features;
};

/// Whether the leaf alone shows that no other site lies within `radius` of one of its own.
bool stands_alone(const Space& space, int leaf, std::uint32_t site, double radius) {
  const Point2 centre = site_of(space.cloud().point(site));
  if (!grown(space.mesh().box(leaf), -2 * radius).contains(centre)) return false;
  const Range sites = space.sites(leaf);
  for (std::uint32_t other = sites.begin; other < sites.end; ++other) {
    const Point2 gap = site_of(space.cloud().point(other)) - centre;
    if (other != site && dot(gap, gap) <= 2 * radius * radius) return false;
  }
  return true;
}

/// The sites within `radius` whose tolerances do not overlap that of the given one.
std::vector<std::uint32_t> rivals(const Problem& problem, std::uint32_t site, double radius) {
  const Cloud& cloud = problem.cloud;
  const Tolerances& tolerances = problem.tolerances;
  const Point2 centre = site_of(cloud.point(site));
  std::vector<std::uint32_t> found;
  problem.tree.for_each_near(centre, radius, [&](Range range) {
    for (std::uint32_t i = range.begin; i < range.end; ++i) {
      if (std::abs(cloud.z[i] - cloud.z[site]) > tolerances.at(i) + tolerances.at(site) &&
          distance(centre, site_of(cloud.point(i))) <= radius) {
        found.push_back(i);
      }
    }
  });
  return found;
}

/// Gives up the tolerance at vertical walls: for each site that no one height suits along with
/// those at its place, widens their tolerances to span them all. Returns the sites so widened.
std::vector<std::uint32_t> excuse_walls(Problem& problem, const std::vector<std::uint32_t>& sites,
                                        WallResolution& resolution, const Workers& workers) {
  const Cloud& cloud = problem.cloud;
  constexpr std::size_t many = 12;
  const auto has_rival = [&](std::uint32_t site) {
    return !rivals(problem, site, resolution.many).empty();
  };
  const std::vector<std::uint32_t> rivalled = workers.filter(sites, has_rival, 512);
  if (rivalled.size() >= many) resolution.lone = resolution.many;
  std::vector<std::uint32_t> widened;
  for (const std::uint32_t site : rivalled) {
    std::vector<std::uint32_t> group = rivals(problem, site, resolution.lone);
    if (group.empty()) continue;
    group.push_back(site);
    const auto [low, high] =
        std::ranges::minmax(group, {}, [&](std::uint32_t i) { return cloud.z[i]; });
    for (const std::uint32_t i : group) {
      const double farthest = std::max(cloud.z[high] - cloud.z[i], cloud.z[i] - cloud.z[low]);
      problem.tolerances.distrust(i, farthest + problem.tolerances.common());
    }
    widened.insert(widened.end(), group.begin(), group.end());
    problem.walls.push_back({low, high});
  }
  return widened;
}

/// Excuses the walls that the fit has run into, and keeps a spike that may miss from bending the
/// least-squares fit. Returns the leaves where tolerances changed, in ascending order.
std::vector<int> excuse_sites(Problem& problem, const Space& space, const LeafErrors& errors,
                              WallResolution& resolution, std::optional<Allowance>& allowance,
                              const Workers& workers) {
  std::vector<std::uint32_t> sites;
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    if (!errors.needs_work(leaf)) continue;
    const bool small = space.mesh().box(leaf).diagonal() < 64 * resolution.many;
    const std::uint32_t site = errors[leaf].excess_site;
    if ((small || space.sites(leaf).size() <= few_sites) &&
        !stands_alone(space, leaf, site, resolution.many)) {
      sites.push_back(site);
    }
  }
  sites = excuse_walls(problem, sites, resolution, workers);
  if (allowance) allowance->distrust_new_spikes(sites);
  std::set<int> leaves;
  for (const std::uint32_t site : sites) leaves.insert(space.leaf_of(site));
  return {leaves.begin(), leaves.end()};
}

void add_hard_sites(const Space& space, const LeafErrors& errors, std::vector<HardSite>& sites) {
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    if (errors.severity(leaf) > 1.5 && space.sites(leaf).size() <= few_sites) {
      sites.push_back({errors[leaf].excess_site, errors[leaf].excess});
    }
  }
}

bool outgrows(const LoopSettings& settings, std::size_t size, std::size_t growth) {
  const bool is_fast = static_cast<double>(growth) > fast_growth * static_cast<double>(size);
  return growth > 0 && size + growth <= settings.max_coefficients &&
         (size + growth) / (is_fast ? 1 : slow_hand_over) > settings.hand_over_size;
}

/// The number of levels on which every cell in the domain is split.
int full_levels(const Mesh& mesh) {
  int count = 0;
  while (std::max(mesh.x().cells(count + 1), mesh.y().cells(count + 1)) <= 256) ++count;
  for (int id = 0; id < mesh.size(); ++id) {
    if (mesh[id].is_leaf() && mesh[id].inside) count = std::min<int>(count, mesh[id].level);
  }
  return count;
}

}  // namespace

Adapted fit_adaptively(Problem& problem, Space& space, Fitter& fitter, const LoopSettings& settings,
                       std::vector<double> values, const Workers& workers) {
  workers.report("fitting");
  Summary summary;
  summary.points = problem.cloud.point_count();
  values.resize(space.basis().size());
  FeatureMarks marks;
  std::optional<Allowance> allowance;
  if (settings.within < 100 && summary.points > 0) {
    allowance.emplace(problem, settings.within, settings.marks != nullptr ? *settings.marks : marks,
                      workers);
  }
  LeafErrors errors(problem.tolerances, allowance ? &*allowance : nullptr, workers);
  WallResolution resolution = fitter.resolution();
  Best best;
  std::vector<HardSite> hard_sites;
  const auto excused = [&] {
    return excuse_sites(problem, space, errors, resolution, allowance, workers);
  };
  Best last;
  std::vector<CellIndex> cells;
  std::size_t size = 0;
  bool is_outgrown = false;
  const auto fit = [&] {
    Round round;
    fitter.fit(space, values, errors);
    for (std::vector<int> leaves = excused(); !leaves.empty(); leaves = excused()) {
      // Earlier rounds were judged by a goal that no surface could reach.
      round.starts_afresh = true;
      errors.forget(leaves);
      fitter.revise(leaves);
      fitter.fit(space, values, errors);
    }
    Errors total = errors.total();
    const auto [feature_excess, place] = fitter.feature_excess();
    round.excess = total.excess = std::max(total.excess, feature_excess);
    // No comparison catches a NaN, so it would pass for an error within the tolerance.
    if (std::isnan(total.sum_of_squares)) {
      throw InputError("the heights are beyond the fit's range");
    }
    round.step = {space.mesh().levels(), space.basis().live_count(),
                  std::max(total.max, feature_excess * problem.tolerances.common()),
                  std::sqrt(total.sum_of_squares / static_cast<double>(summary.points))};
    size = round.step.coefficients;
    // Of the rounds that meet the tolerance, the last is the truest between the sites.
    round.roughness = -space.mesh().size();
    last = {total,
            space.mesh().size(),
            {},
            (total.missed == 0 && feature_excess <= 1) ||
                (total.excess <= 1 && allowance && allowance->suffices()),
            {feature_excess, place}};
    add_hard_sites(space, errors, hard_sites);
    return std::optional(round);
  };
  const auto keep = [&] {
    best = last;
    best.values = values;
    fitter.describe(space, summary);
  };
  const auto refine = [&] {
    space.split(cells);
    space.basis().prolong(values);
  };
  const auto mark = [&] {
    if (last.errors.excess <= 1) {
      cells = fitter.follow(space, values);
      return Marking{cells.size()};
    }
    cells = fitter.refine(space, values, errors);
    is_outgrown = outgrows(settings, size, functions_per_split * cells.size());
    if (!is_outgrown) return Marking{cells.size(), false, cells.empty()};
    refine();
    fitter.settle_gaps(space, values);
    return Marking{};
  };
  // The largest error may stand for many levels, until the cells tell its point from the others.
  Limits limits{settings.max_coefficients};
  limits.expected_per_split = settings.expected_per_split;
  Course course = refine_adaptively({fit, keep, mark, refine}, limits, workers, "fitting");
  summary.steps = std::move(course.steps);
  summary.best_step = course.best_step;
  summary.stop = course.stop;

  summary.converged = summary.converged || best.errors.excess > 1;
  if (best.is_met) {
    summary.stop = Stop::tolerance_met;
  } else if (best.errors.excess <= 1) {
    summary.stop = Stop::conflicting_heights;
  }
  summary.conflicts = list_conflicts(problem);
  if (is_outgrown) return {{}, std::move(values), std::move(summary), true};
  summary.suspects = list_suspects(problem, std::move(hard_sites), settings.most_examined);
  const auto [feature_excess, feature_peak] = best.on_features;
  record_errors(problem, best.errors, feature_excess, feature_peak, summary);
  Adapted result{{},    std::move(best.values), std::move(summary),
                 false, feature_excess,         feature_peak};
  if (best.cell_count < space.mesh().size()) {
    result.earlier = basis_on(space.mesh(), best.cell_count);
  }
  return result;
}

void record_errors(const Problem& problem, const Errors& errors, double feature_excess,
                   const Point3& feature_peak, Summary& summary) {
  Step& step = summary.steps[summary.best_step];
  summary.tolerance = problem.tolerances.common();
  summary.points = problem.cloud.point_count();
  summary.levels = step.levels;
  summary.coefficients = step.coefficients;
  summary.max_error = step.max_error = std::max(errors.max, feature_excess * summary.tolerance);
  summary.rms_error = step.rms_error =
      std::sqrt(errors.sum_of_squares / static_cast<double>(summary.points));
  summary.points_missed = errors.missed;
  summary.worst_point =
      summary.max_error > errors.max || summary.points == 0
          ? feature_peak
          : problem.points[errors.max > 0 ? errors.worst_row : problem.cloud.row[0]];
  summary.duplicates = problem.cloud.duplicates;
  summary.outside = problem.cloud.outside;
  summary.workable_tolerance = workable_tolerance(summary);
}

void merge_conflicts(std::span<const Conflict> conflicts, std::vector<Conflict>& all) {
  all.insert(all.end(), conflicts.begin(), conflicts.end());
  std::ranges::sort(all, {}, [](const Conflict& c) {
    return std::tuple(c.low - c.high, c.site.x, c.site.y, c.gap);
  });
  all.erase(std::ranges::unique(all, {}, &Conflict::site).begin(), all.end());
}

int drop_full_levels(Basis& basis, std::vector<double>& values, Summary& summary) {
  const Mesh& mesh = basis.mesh();
  const int first = full_levels(mesh);
  for (int id = 0; id < mesh.size(); ++id) {
    if (mesh[id].is_leaf() && std::cmp_less(mesh[id].level, first)) basis.split(id, {});
  }
  basis.prolong(values);
  for (Step& step : summary.steps) step.levels = std::max(step.levels - first, 1);
  summary.levels = summary.steps[summary.best_step].levels;
  return first;
}

void describe_points(const Problem& problem, const Mesh& mesh, Summary& summary) {
  const Box bounds = mesh.box(finest_level, mesh.window());
  summary.layered = is_layered(problem.cloud, bounds.diagonal());
  summary.layer_gap = layer_gap_of(problem.cloud);
  if (const auto site = find_stray(problem.cloud, bounds)) {
    summary.stray = problem.points[problem.cloud.row[*site]];
  }
}

Fit encode_fit(const Basis& basis, std::span<const double> values, int first_level,
               Summary summary) {
  const Mesh& mesh = basis.mesh();
  summary.degree = {mesh.x().degree(), mesh.y().degree()};
  summary.grid = {mesh.x().cells(first_level), mesh.y().cells(first_level)};
  return {encode(basis, values, first_level), std::move(summary)};
}

}  // namespace thbfit::detail
