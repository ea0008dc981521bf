#include "reconstruct/job.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/compact/compact_fitter.hpp"
#include "fit/first_grid.hpp"
#include "fit/local_fitter.hpp"
#include "points/noise.hpp"
#include "points/stray.hpp"
#include "points/trend.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"

namespace thbfit::detail {
namespace {

/// Noise above this share of the tolerance puts a quarter of the points out of it. Meeting those
/// would take over a coefficient for each point, and model nothing but the noise.
constexpr double noise_limit = 0.9;
/// Noisy sites get this many standard deviations of room.
constexpr double noise_room = 5;

Grid medium_grid(const Box& box, std::size_t points) {
  return square_grid(box, std::min(static_cast<double>(points) / 32, 256.0));
}

/// A far stray point stretches the box until even the finest cells are coarse beside the spacing
/// of the others. This grid makes up for that, within reason.
Grid grid_for_stray(const Problem& problem, const Mesh& mesh, Grid grid) {
  const double wanted = problem.tree.typical_spacing() / 80;
  double finest = mesh.box(finest_level, {0, 1, 0, 1}).diagonal();
  if (finest <= wanted || !find_stray(problem.cloud, mesh.box(0, {0, grid.x, 0, grid.y}))) {
    return grid;
  }
  while (finest > wanted && grid.x * grid.y <= 1024 && std::max(grid.x, grid.y) <= max_grid / 2) {
    grid = {2 * grid.x, 2 * grid.y};
    finest /= 2;
  }
  return grid;
}

/// Least squares would ring around such a height, and refinement would chase that for minutes.
void refuse_wild_height(const Problem& problem) {
  const auto site = find_wild_height(problem.cloud, problem.tolerances.common());
  if (!site) return;
  const Point3& point = problem.points[problem.cloud.row[*site]];
  throw OptionError("outliers",
                    "the height at " + to_text(site_of(point)) +
                        " lies far beyond all the others; correct it, or reject outliers");
}

/// Gives up the tolerance where the noise exceeds it.
std::optional<Noise> excuse_noise(Problem& problem, const Mesh& mesh, const Workers& workers) {
  Tolerances& tolerances = problem.tolerances;
  const Cloud& cloud = problem.cloud;
  Noise noise;
  for (const auto& [sites, level] :
       find_noise(cloud, mesh, noise_limit * tolerances.common(), workers)) {
    for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
      if (tolerances.asked().of(cloud.row[site]) < tolerances.common()) continue;
      tolerances.widen(site, noise_room * level);
      noise.area.extend(site_of(problem.points[cloud.row[site]]));
      noise.deviation += level;
      ++noise.points;
    }
  }
  if (noise.points == 0) return std::nullopt;
  noise.deviation /= static_cast<double>(noise.points);
  return noise;
}

}  // namespace

Job::Job(std::vector<Polygon> domain, const Groundwork& groundwork, const Workers& workers,
         Reporter& reporter)
    : domain_(std::move(domain)),
      region_(domain_),
      groundwork_(groundwork),
      workers_(workers),
      reporter_(reporter) {}

Mesh Job::survey_mesh() const {
  return first_mesh(region_.bounds(), {}, smallest_grid(region_.bounds()), {});
}

Problem Job::survey(std::span<const Point3> points, const PointTolerances& asked) const {
  return {points, asked, region_, survey_mesh(), workers_};
}

Reconstruction Job::fit(std::span<const Point3> points, const PointTolerances& asked,
                        const Options& options) {
  reporter_.report("ordering");
  Fit fit = options.method == Method::local ? fit_local(points, asked, options)
                                            : fit_compact(points, asked, options);
  workers_.check();
  fit.surface.domain = domain_;
  return {Surface(std::move(fit.surface)), std::move(fit.summary)};
}

Fit Job::fit_local(std::span<const Point3> points, const PointTolerances& asked,
                   const Options& options) {
  const Degree degree = options.degree.value_or(Degree{LocalFitter::default_degree});
  for (Grid grid = options.grid.value_or(medium_grid(region_.bounds(), points.size()));;) {
    try {
      Mesh mesh = first_mesh(region_.bounds(), options, grid, degree);
      Problem problem(points, asked, region_, mesh, workers_);
      Space space(std::move(mesh), region_, problem.cloud);
      LocalFitter fitter(space, problem.tree, options, workers_);
      return fit_adaptively(problem, space, fitter, {options.max_coefficients}, workers_,
                            reporter_);
    } catch (const GridTooFine&) {
      // One cell always has data in reach, so this ends.
      if (options.grid || options.knots) throw;
      grid = {(grid.x + 1) / 2, (grid.y + 1) / 2};
    }
  }
}

/// One cell, if the points lie near enough to a plane.
std::optional<Fit> Job::fit_plane(const Problem& general, const Options& options) {
  const Cloud& cloud = general.cloud;
  const Range all{0, cloud.size()};
  const std::vector<Point3> sample = sample_of(cloud, all, 1000);
  const Trend plane(sample, 1);
  for (std::uint32_t k = 0; k < sample.size(); ++k) {
    const double room =
        general.tolerances.room(all.spread(k, static_cast<std::uint32_t>(sample.size())));
    if (std::abs(plane.residual(sample[k])) >
        (1.5 * room) + (1e-9 * std::abs(sample[k].z - sample[0].z))) {
      return std::nullopt;
    }
  }
  Mesh mesh = first_mesh(region_.bounds(), {}, {1, 1}, options.degree.value_or(Degree{1}));
  Problem problem(general.points, general.tolerances.asked(), region_, mesh, workers_);
  Space space(std::move(mesh), region_, problem.cloud);
  CompactFitter fitter(space, problem, {.max_levels = 1, .flat = true}, workers_);
  Fit fit = fit_adaptively(problem, space, fitter, {options.max_coefficients}, workers_, reporter_);
  if (fit.summary.stop == Stop::level_limit) return std::nullopt;
  return fit;
}

Fit Job::fit_compact(std::span<const Point3> points, const PointTolerances& asked,
                     const Options& options) {
  if (groundwork_.mesh != nullptr) return fit_on_groundwork(points, asked, options);
  // Left alone, the fit starts from the fewest cells. A limit on the levels counts from a grid
  // that is of some use.
  const Box& box = region_.bounds();
  const bool free_grid = !options.grid && !options.knots;
  Grid grid = options.grid.value_or(options.max_levels ? medium_grid(box, points.size())
                                                       : smallest_grid(box));
  Mesh order = first_mesh(box, options, grid, {});
  std::optional<Problem> ordered(std::in_place, points, asked, region_, order, workers_);
  if (std::optional<Fit> plane = free_grid ? fit_plane(*ordered, options) : std::nullopt) {
    return std::move(*plane);
  }
  if (!options.max_levels) refuse_wild_height(*ordered);
  const auto switch_to = [&](Grid other) {
    if (other.x == grid.x && other.y == grid.y) return;
    grid = other;
    order = first_mesh(box, options, grid, {});
    ordered.emplace(points, asked, region_, order, workers_);
  };
  if (free_grid && is_stretched(ordered->cloud, box)) switch_to(Grid{options.max_levels ? 16 : 1});
  if (free_grid && !options.max_levels) switch_to(grid_for_stray(*ordered, order, grid));
  Problem& problem = *ordered;
  const bool smooth = is_smooth(problem.cloud, order, asked.common);
  const Degree degree = options.degree.value_or(Degree{smooth ? 3 : 2});
  Space space(first_mesh(box, options, grid, degree), region_, problem.cloud);
  return run_compact(problem, space, smooth, free_grid, options);
}

Fit Job::fit_on_groundwork(std::span<const Point3> points, const PointTolerances& asked,
                           const Options& options) {
  const Basis start = decode_basis(*groundwork_.mesh);
  const Mesh roots(start.mesh().x(), start.mesh().y());
  Problem problem(points, asked, region_, roots, workers_);
  Space space(roots, region_, problem.cloud);
  space.split_like(start.mesh());
  return run_compact(problem, space, is_smooth(problem.cloud, roots, asked.common), false, options);
}

Fit Job::run_compact(Problem& problem, Space& space, bool smooth, bool drop_full_levels,
                     const Options& options) {
  const std::optional<Noise> noise = excuse_noise(problem, space.mesh(), workers_);
  CompactFitter fitter(space, problem,
                       {.max_levels = options.max_levels.value_or(finest_level + 1),
                        .smooth = smooth,
                        .is_correction = groundwork_.is_correction},
                       workers_);
  Fit fit = fit_adaptively(problem, space, fitter, {options.max_coefficients, drop_full_levels},
                           workers_, reporter_);
  if (noise && !fit.summary.tolerance_met) {
    fit.summary.noise = noise;
    fit.summary.workable_tolerance =
        std::max(fit.summary.workable_tolerance, fit.summary.max_error);
    if (fit.summary.stop == Stop::conflicting_heights) fit.summary.stop = Stop::noise;
  }
  return fit;
}

}  // namespace thbfit::detail
