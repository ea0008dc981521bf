#include "reconstruct/job.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "domain/outline.hpp"
#include "fit/selection.hpp"
#include "points/noise.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"

namespace thbfit::detail {
namespace {

/// The paper's cleaning pass stops at this many levels, before the surface follows the outliers.
constexpr int cleaning_levels = 6;

/// Throws OptionError unless the points inside a given boundary span an area.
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

/// The finaliser of SplitMix64, as a number in [0, 1).
double scrambled(std::uint64_t value) {
  value = (value + 1) * 0x9E3779B97F4A7C15ULL;
  value = (value ^ (value >> 30U)) * 0xBF58476D1CE4E5B9ULL;
  value = (value ^ (value >> 27U)) * 0x94D049BB133111EBULL;
  return static_cast<double>((value ^ (value >> 31U)) >> 11U) * 0x1p-53;
}

/// Empty if there are too few points to leave any out.
std::optional<Validation> validate(Job& job, std::span<const Point3> points,
                                   const PointTolerances& asked, const Options& options,
                                   const Workers& workers) {
  // One site from each run of 1 / share is left out, at random but the same for any order of the
  // input. That spreads them evenly, with no pattern that a grid could echo.
  const auto run = static_cast<std::uint32_t>(std::min(std::round(1 / options.validation), 1e9));
  const auto is_drawn = [&](std::uint32_t site, Height /*height*/) {
    return site % run == static_cast<std::uint32_t>(scrambled(site / run) * run);
  };
  const Selection kept = select(job.survey(points, asked), workers, is_drawn);
  if (kept.left_out.empty() || !spans_area(kept.points, checked_bounds(kept.points, workers))) {
    return std::nullopt;
  }
  const Surface surface = job.fit(kept.points, {asked.common, kept.tolerances}, options).surface;
  // Sorted, so that the sum does not depend on the order of the input.
  std::vector<double> errors;
  Validation result{.points = kept.left_out.size()};
  for (const std::size_t row : kept.left_out) {
    errors.push_back(std::abs(surface.point(points[row].x, points[row].y).z - points[row].z));
    if (errors.back() > asked.of(static_cast<std::uint32_t>(row))) ++result.points_missed;
  }
  std::ranges::sort(errors);
  result.max_error = errors.back();
  result.rms_error =
      std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) /
                static_cast<double>(errors.size()));
  return result;
}

Reconstruction fit_and_validate(Job& job, std::span<const Point3> points,
                                const PointTolerances& asked, const Options& options,
                                const Workers& workers) {
  Reconstruction result = job.fit(points, asked, options);
  if (options.validation > 0) {
    result.summary.validation = validate(job, points, asked, options, workers);
  }
  return result;
}

Reconstruction fit_without_outliers(Job& job, std::span<const Point3> points,
                                    const PointTolerances& asked, const Options& options,
                                    const Workers& workers) {
  Selection kept;
  std::size_t duplicates = 0;
  std::size_t outside = 0;
  {
    const Problem all = job.survey(points, asked);
    std::tie(duplicates, outside) = std::pair(all.cloud.duplicates, all.cloud.outside);
    if (options.outliers == Outliers::reject) {
      kept = without_spikes(all, workers);
    } else {
      Options rough = options;
      rough.max_levels = std::min(options.max_levels.value_or(cleaning_levels), cleaning_levels);
      const Reconstruction fit = job.fit(points, asked, rough);
      // Errors at rounding level tell nothing, even where the RMS error is smaller still.
      const double limit = std::max(fit.summary.rms_error, 1e-6 * asked.common);
      kept = select(all, workers, [&](std::uint32_t /*site*/, Height height) {
        const Point3& p = all.points[height.row];
        return std::abs(fit.surface.point(p.x, p.y).z - p.z) >
               std::max(limit, 1e-12 * std::abs(p.z));
      });
    }
  }
  if (!spans_area(kept.points, checked_bounds(kept.points, workers))) {
    throw OptionError("outliers", "would leave too few points to fit");
  }
  Reconstruction result =
      fit_and_validate(job, kept.points, {asked.common, kept.tolerances}, options, workers);
  result.summary.outliers = std::move(kept.left_out);
  result.summary.duplicates = duplicates;
  result.summary.outside = outside;
  result.summary.suspects.clear();
  return result;
}

bool has_all_tolerances(const Options& options) {
  return !options.point_tolerances.empty() &&
         std::ranges::none_of(options.point_tolerances, [](double t) { return std::isnan(t); });
}

PointTolerances tolerances_for(const Job& job, std::span<const Point3> points,
                               const Options& options) {
  PointTolerances asked{options.tolerance.value_or(1), options.point_tolerances};
  if (has_all_tolerances(options)) {
    // The median sets the scale of the fit, which one loose point must not.
    std::vector<double> sorted = options.point_tolerances;
    std::ranges::nth_element(sorted, sorted.begin() + (std::ssize(sorted) / 2));
    asked.common = sorted[sorted.size() / 2];
  } else if (!options.tolerance) {
    const Box& box = job.region().bounds();
    asked.common =
        suggest_tolerance(job.survey(points, asked).cloud, std::max(box.width(), box.height()));
  }
  return asked;
}

}  // namespace

double tolerance_for(std::span<const Point3> points, const Box& bounds, const Options& options,
                     const Workers& workers) {
  return tolerances_for(Job({{ring_of(bounds)}}, {}, workers), points, options).common;
}

Reconstruction fit_heights(std::span<const Point3> points, const Options& options,
                           const Groundwork& groundwork, const Workers& workers) {
  workers.report("outline");
  const Box bounds = checked_bounds(points, workers);
  check_spans_area(points, bounds);
  return fit_heights_on(resolve(options.domain, points, bounds, workers), points, bounds, options,
                        groundwork, workers);
}

Reconstruction fit_heights_on(std::vector<Polygon> domain, std::span<const Point3> points,
                              const Box& bounds, const Options& options,
                              const Groundwork& groundwork, const Workers& workers) {
  Job job(std::move(domain), groundwork, workers);
  if (options.domain.kind() == Domain::Kind::polygons) {
    check_boundary_holds_data(points, bounds, job.region(), workers);
  }
  PointTolerances asked = tolerances_for(job, points, options);
  const bool each_has_one = has_all_tolerances(options);
  if (!each_has_one && !options.tolerance) {
    asked.common = std::max(asked.common, groundwork.least_tolerance);
  }
  Reconstruction result = options.outliers == Outliers::keep
                              ? fit_and_validate(job, points, asked, options, workers)
                              : fit_without_outliers(job, points, asked, options, workers);
  if (each_has_one) result.summary.tolerance = std::ranges::max(asked.by_row);
  result.summary.tolerance_chosen = !options.tolerance && !each_has_one;
  return result;
}

}  // namespace thbfit::detail
