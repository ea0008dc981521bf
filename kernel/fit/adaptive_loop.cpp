#include "fit/adaptive_loop.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

std::vector<Conflict> find_conflicts(std::span<const Point3> points, const Cloud& cloud,
                                     double tolerance) {
  std::vector<Conflict> conflicts;
  for (const Stack& stack : cloud.stacks) {
    if (!is_conflict(stack, tolerance)) continue;
    conflicts.push_back({site_of(points[stack.heights[0].row]), stack.low(), stack.high()});
  }
  std::ranges::stable_sort(conflicts, {}, [](const Conflict& c) { return c.low - c.high; });
  return conflicts;
}

/// The round with the least avoidable error so far.
struct Best {
  Errors errors{.avoidable = std::numeric_limits<double>::infinity()};
  int cell_count = 0;
  std::vector<double> values;
};

}  // namespace

Fit fit_adaptively(std::span<const Point3> points, Space& space, Fitter& fitter,
                   const Options& options, Reporter& reporter) {
  const Cloud& cloud = space.cloud();
  Summary summary;
  summary.tolerance = options.tolerance.value_or(0);
  summary.points = cloud.point_count();
  summary.conflicts = find_conflicts(points, cloud, summary.tolerance);

  std::vector<double> values(space.basis().size());
  LeafErrors errors(summary.tolerance);
  Best best;
  for (;;) {
    fitter.fit(space, values, errors);
    const Errors& total = errors.total();
    const Step step{space.mesh().levels(), space.basis().live_count(), total.max,
                    std::sqrt(total.sum_of_squares / static_cast<double>(summary.points))};
    if (total.avoidable < best.errors.avoidable) {
      best = {total, space.mesh().size(), values};
      summary.best_step = summary.steps.size();
      fitter.describe(space, summary);
    }
    summary.steps.push_back(step);
    reporter.report("fitting", step);
    if (total.avoidable <= summary.tolerance) {
      summary.stop = total.missed == 0 ? Stop::tolerance_met : Stop::conflicting_heights;
      break;
    }
    const Refinement refinement = fitter.refine(space, errors);
    if (refinement.too_deep || refinement.cells.empty()) {
      summary.stop = Stop::level_limit;
      break;
    }
    // In the open, a split adds three functions.
    if (step.coefficients + (3 * refinement.cells.size()) > options.max_coefficients) {
      summary.stop = Stop::size_limit;
      break;
    }
    for (const int cell : refinement.cells) space.split(cell);
    space.basis().prolong(values);
  }

  const Step& step = summary.steps[summary.best_step];
  summary.tolerance_met = summary.stop == Stop::tolerance_met;
  summary.levels = step.levels;
  summary.coefficients = step.coefficients;
  summary.max_error = step.max_error;
  summary.rms_error = step.rms_error;
  summary.points_missed = best.errors.missed;
  summary.worst_point = points[best.errors.max > 0 ? best.errors.worst_row : cloud.row[0]];
  summary.duplicates = cloud.duplicates;
  summary.outside = cloud.outside;
  summary.degree = {space.mesh().x().degree(), space.mesh().y().degree()};
  summary.grid = {space.mesh().x().cells(0), space.mesh().y().cells(0)};
  return {best.cell_count == space.mesh().size()
              ? encode(space.basis(), best.values)
              : encode(space.earlier_basis(best.cell_count), best.values),
          std::move(summary)};
}

}  // namespace thbfit::detail
