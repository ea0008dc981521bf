#include "reconstruct/job.hpp"

#include <utility>

#include "fit/first_grid.hpp"
#include "fit/local_fitter.hpp"
#include "reconstruct/compact_search.hpp"
#include "reconstruct/noise_verdict.hpp"

namespace thbfit::detail {

Job::Job(std::vector<Polygon> domain, const Groundwork& groundwork, const Workers& workers,
         Reporter& reporter)
    : domain_(std::move(domain)),
      region_(domain_),
      groundwork_(groundwork),
      workers_(workers),
      reporter_(reporter) {}

Problem Job::survey(std::span<const Point3> points, const PointTolerances& asked) const {
  const Box& box = region_.bounds();
  return {points, asked, region_, first_mesh(box, {}, smallest_grid(box), {}), workers_};
}

Reconstruction Job::fit(std::span<const Point3> points, const PointTolerances& asked,
                        const Options& options) {
  reporter_.report("ordering");
  Fit fit =
      options.method == Method::local
          ? fit_local(points, asked, options)
          : fit_compact({points, asked, &region_, groundwork_.mesh}, options, workers_, reporter_);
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
      Fit fit = fit_adaptively(problem, space, fitter, {options.max_coefficients, options.within},
                               workers_, reporter_);
      noise.explain(fit.summary);
      return fit;
    } catch (const GridTooFine&) {
      // One cell always has data in reach, so this ends.
      if (options.grid || options.knots) throw;
      grid = {(grid.x + 1) / 2, (grid.y + 1) / 2};
    }
  }
}

}  // namespace thbfit::detail
