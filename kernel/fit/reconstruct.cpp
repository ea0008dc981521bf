#include "thbfit/reconstruct.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "domain/outline.hpp"
#include "fit/adaptive_loop.hpp"
#include "fit/first_grid.hpp"
#include "fit/local_fitter.hpp"
#include "points/stray.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// The paper's cleaning pass stops at this many levels, before the surface follows the outliers.
constexpr int cleaning_levels = 6;

/// One call of `reconstruct`, once its domain is known.
class Job {
 public:
  Job(std::vector<Polygon> domain, const Workers& workers, Reporter& reporter)
      : domain_(std::move(domain)), region_(domain_), workers_(workers), reporter_(reporter) {}

  [[nodiscard]] const Region& region() const { return region_; }

  Reconstruction fit(std::span<const Point3> points, const Options& options) {
    const double cells = std::min(static_cast<double>(points.size()) / 32, 256.0);
    Grid grid = options.grid.value_or(square_grid(region_.bounds(), cells));
    for (;;) {
      try {
        return fit_on(grid, points, options);
      } catch (const GridTooFine&) {
        // One cell always has data in reach, so this ends.
        if (options.grid || options.knots) throw;
        grid = {(grid.x + 1) / 2, (grid.y + 1) / 2};
      }
    }
  }

  Reconstruction fit_cleaned(std::span<const Point3> points, const Options& options) {
    Options rough = options;
    rough.max_levels = std::min(options.max_levels.value_or(cleaning_levels), cleaning_levels);
    const auto [surface, first] = fit(points, rough);
    reporter_.report("cleaning");
    const Cloud cloud =
        make_cloud(points, {}, region_, first_mesh(region_.bounds(), {}, {}, {}), workers_);
    std::vector<Point3> kept;
    std::vector<std::size_t> dropped;
    const auto judge = [&](std::uint32_t row) {
      const Point3& p = points[row];
      // Errors at rounding level tell nothing, even where the RMS error is smaller still.
      const double limit =
          std::max({first.rms_error, 1e-12 * std::abs(p.z), 1e-6 * first.tolerance});
      if (std::abs(surface.point(p.x, p.y).z - p.z) > limit) {
        dropped.push_back(row);
      } else {
        kept.push_back(p);
      }
    };
    for (const std::uint32_t row : cloud.row) judge(row);
    for (const Stack& stack : cloud.stacks) {
      for (const Height& height : std::span(stack.heights).subspan(1)) judge(height.row);
    }
    if (kept.size() < 3) throw OptionError("outliers", "would leave fewer than three points");

    Reconstruction result = fit(kept, options);
    std::ranges::sort(dropped);
    result.summary.outliers = std::move(dropped);
    result.summary.duplicates = first.duplicates;
    result.summary.outside = first.outside;
    return result;
  }

 private:
  Reconstruction fit_on(Grid grid, std::span<const Point3> points, const Options& options) {
    reporter_.report("ordering");
    Mesh mesh = first_mesh(region_.bounds(), options, grid,
                           options.degree.value_or(Degree{LocalFitter::default_degree}));
    Problem problem(points, {options.tolerance.value_or(0)}, region_, mesh, workers_);
    Space space(std::move(mesh), region_, problem.cloud);
    LocalFitter fitter(space, problem.tree, options, workers_);
    Fit fit = fit_adaptively(problem, space, fitter, options.max_coefficients, workers_, reporter_);
    if (const auto site = find_stray(problem.cloud, region_.bounds()))
      fit.summary.stray = points[problem.cloud.row[*site]];
    workers_.check();
    fit.surface.domain = domain_;
    return {Surface(std::move(fit.surface)), std::move(fit.summary)};
  }

  std::vector<Polygon> domain_;
  Region region_;
  const Workers& workers_;
  Reporter& reporter_;
};

/// Throws InputError unless the points inside a given boundary span an area.
void check_boundary_holds_data(std::span<const Point3> points, const Box& bounds,
                               const Region& region, const Workers& workers) {
  const auto inside = [&](const Point3& p) { return region.contains(site_of(p)); };
  // A sample settles nearly every case, and saves a copy of all the points.
  std::vector<Point3> found;
  for (std::size_t i = 0; i < points.size(); i += 1 + (points.size() / 4096)) {
    if (inside(points[i])) found.push_back(points[i]);
  }
  if (spans_area(found, checked_bounds(found, workers))) return;
  found = workers.filter(points, inside);
  if (found.empty()) {
    throw OptionError("domain", "no point lies inside the boundary: it reaches from " +
                                    to_text(region.bounds().min) + " to " +
                                    to_text(region.bounds().max) + ", and the points from " +
                                    to_text(bounds.min) + " to " + to_text(bounds.max));
  }
  if (!spans_area(found, checked_bounds(found, workers))) {
    throw OptionError("domain", "the points inside the boundary are too few or collinear");
  }
}

}  // namespace

Reconstruction reconstruct(std::span<const Point3> points, const Options& options,
                           const Monitor& monitor) {
  options.validate();
  const Workers workers(monitor);
  Reporter reporter(monitor);
  return with_threads(options.threads, [&] {
    reporter.report("outline");
    const Box bounds = checked_bounds(points, workers);
    check_spans_area(points, bounds);
    Job job(resolve(options.domain, points, bounds, workers), workers, reporter);
    if (options.domain.kind() == Domain::Kind::polygons) {
      check_boundary_holds_data(points, bounds, job.region(), workers);
    }
    Reconstruction result = options.outliers == Outliers::rms ? job.fit_cleaned(points, options)
                                                              : job.fit(points, options);
    reporter.finish(result.summary.steps[result.summary.best_step]);
    return result;
  });
}

}  // namespace thbfit
