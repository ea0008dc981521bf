#include "reconstruct/job.hpp"

#include <utility>

#include "fit/first_grid.hpp"
#include "fit/local_fitter.hpp"

namespace thbfit::detail {

Problem Job::survey(std::span<const Point3> points, const PointTolerances& asked) const {
  const Box& box = region_.bounds();
  return {points, asked, region_, first_mesh(box, {}, smallest_grid(box), {}), workers_};
}

Reconstruction Job::fit(std::span<const Point3> points, const PointTolerances& asked,
                        const Options& options) {
  if (groundwork_.samples.empty()) return fit_all(points, asked, options);
  std::vector<Point3> all(points.begin(), points.end());
  all.insert(all.end(), groundwork_.samples.begin(), groundwork_.samples.end());
  std::vector<double> tolerances(asked.by_row.begin(), asked.by_row.end());
  if (!groundwork_.slacks.empty()) tolerances.resize(points.size(), NAN);
  for (const double slack : groundwork_.slacks) {
    tolerances.push_back(std::max(asked.common + slack, asked.common / 2));
  }
  if (!tolerances.empty()) tolerances.resize(all.size(), NAN);
  // The samples are all met, which must not let more of the points miss.
  Options diluted = options;
  diluted.within = 100 - ((100 - options.within) * static_cast<double>(points.size()) /
                          static_cast<double>(all.size()));
  Reconstruction result = fit_all(all, {asked.common, tolerances}, diluted);

  const Cloud cloud = survey(points, asked).cloud;
  Summary& summary = result.summary;
  std::tie(summary.points, summary.duplicates, summary.outside, summary.points_missed) =
      std::tuple(cloud.point_count(), cloud.duplicates, cloud.outside, 0);
  double squares = 0;
  cloud.for_each_point({0, cloud.size()}, [&](std::uint32_t /*site*/, Height own) {
    const Point3& p = points[own.row];
    const double error = std::abs(result.surface.point(p.x, p.y).z - p.z);
    squares += error * error;
    summary.points_missed += error > asked.of(own.row) ? 1 : 0;
  });
  summary.steps[summary.best_step].rms_error = summary.rms_error =
      std::sqrt(squares / static_cast<double>(summary.points));
  return result;
}

Reconstruction Job::fit_all(std::span<const Point3> points, const PointTolerances& asked,
                            const Options& options) {
  workers_.report("ordering");
  Fit fit = options.method == Method::local
                ? fit_local(points, asked, options)
                : fit_compact(points, asked, region_, groundwork_, options, workers_);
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
      const NoiseVerdict noise(problem, options, workers_);
      noise.apply(problem);
      Space space(std::move(mesh), region_, problem.cloud);
      LocalFitter fitter(space, problem.tree, options, workers_);
      Adapted fit = fit_adaptively(problem, space, fitter,
                                   {options.max_coefficients, options.within}, {}, workers_);
      describe_points(problem, space.mesh(), fit.summary);
      explain_noise(noise.noise(), fit.summary);
      return encode_fit(fit.earlier ? *fit.earlier : space.basis(), fit.values, 0,
                        std::move(fit.summary));
    } catch (const GridTooFine&) {
      // One cell always has data in reach, so this ends.
      if (options.grid || options.knots) throw;
      grid = {(grid.x + 1) / 2, (grid.y + 1) / 2};
    }
  }
}

}  // namespace thbfit::detail
