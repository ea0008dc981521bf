#include "fit/adaptive_loop.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "points/walls.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Walls are sought in leaves with at most this many sites: before that, errors have other causes.
constexpr std::uint32_t few_sites = 64;

/// The round with the least excess so far.
struct Best {
  Errors errors{.excess = std::numeric_limits<double>::infinity()};
  int cell_count = 0;
  std::vector<double> values;
};

/// Returns whether it found any new wall.
bool excuse_walls(const Space& space, const LeafErrors& errors, Walls& walls,
                  Tolerances& tolerances) {
  bool found = false;
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    if (!errors.needs_work(leaf)) continue;
    const bool small = space.mesh().box(leaf).diagonal() < 64 * walls.resolution();
    if (small || space.sites(leaf).size() <= few_sites) {
      found |= walls.excuse(errors[leaf].excess_site, tolerances);
    }
  }
  return found;
}

std::vector<Conflict> list_conflicts(const Problem& problem, const Walls& walls) {
  const Cloud& cloud = problem.cloud;
  std::vector<Conflict> conflicts;
  for (const std::size_t k : problem.tolerances.conflicts()) {
    const Stack& stack = cloud.stacks[k];
    conflicts.push_back(
        {site_of(problem.points[cloud.row[stack.site]]), stack.low(), stack.high()});
  }
  for (const auto& [low, high] : walls.found()) {
    const Point3& foot = problem.points[cloud.row[low]];
    const Point3& top = problem.points[cloud.row[high]];
    conflicts.push_back(
        {site_of(foot), cloud.z[low], cloud.z[high], distance(site_of(foot), site_of(top))});
  }
  std::ranges::stable_sort(conflicts, {}, [](const Conflict& c) { return c.low - c.high; });
  return conflicts;
}

void complete(const Problem& problem, const Mesh& mesh, const Errors& errors, Summary& summary) {
  const Step& step = summary.steps[summary.best_step];
  summary.tolerance = problem.tolerances.common();
  summary.tolerance_met = errors.missed == 0;
  summary.levels = step.levels;
  summary.coefficients = step.coefficients;
  summary.max_error = step.max_error;
  summary.rms_error = step.rms_error;
  summary.points_missed = errors.missed;
  summary.worst_point = problem.points[errors.max > 0 ? errors.worst_row : problem.cloud.row[0]];
  summary.duplicates = problem.cloud.duplicates;
  summary.outside = problem.cloud.outside;
  summary.degree = {mesh.x().degree(), mesh.y().degree()};
  summary.grid = {mesh.x().cells(0), mesh.y().cells(0)};
}

}  // namespace

Fit fit_adaptively(Problem& problem, Space& space, Fitter& fitter, std::size_t max_coefficients,
                   const Workers& workers, Reporter& reporter) {
  Summary summary;
  summary.points = problem.cloud.point_count();
  std::vector<double> values(space.basis().size());
  LeafErrors errors(problem.tolerances, workers);
  Walls walls(problem.cloud, problem.tree, fitter.resolution());
  Best best;
  for (;;) {
    fitter.fit(space, values, errors);
    while (excuse_walls(space, errors, walls, problem.tolerances)) {
      // Earlier rounds were judged by a goal that no surface could reach.
      best = {};
      errors.forget();
      fitter.fit(space, values, errors);
    }
    const Errors& total = errors.total();
    const Step step{space.mesh().levels(), space.basis().live_count(), total.max,
                    std::sqrt(total.sum_of_squares / static_cast<double>(summary.points))};
    if (total.excess < best.errors.excess || best.values.empty()) {
      best = {total, space.mesh().size(), values};
      summary.best_step = summary.steps.size();
      fitter.describe(space, summary);
    }
    summary.steps.push_back(step);
    reporter.report("fitting", step);
    if (total.excess <= 1) {
      summary.stop = total.missed == 0 ? Stop::tolerance_met : Stop::conflicting_heights;
      break;
    }
    const std::vector<CellIndex> cells = fitter.refine(space, errors);
    if (cells.empty()) {
      summary.stop = Stop::level_limit;
      break;
    }
    // In the open, a split adds three functions.
    if (step.coefficients + (3 * cells.size()) > max_coefficients) {
      summary.stop = Stop::size_limit;
      break;
    }
    for (const CellIndex& cell : cells) space.split(cell);
    space.basis().prolong(values);
  }

  summary.conflicts = list_conflicts(problem, walls);
  complete(problem, space.mesh(), best.errors, summary);
  return {best.cell_count == space.mesh().size()
              ? encode(space.basis(), best.values)
              : encode(space.earlier_basis(best.cell_count), best.values),
          std::move(summary)};
}

}  // namespace thbfit::detail
