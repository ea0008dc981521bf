#include "reconstruct/lines.hpp"

#include <ranges>

#include "domain/box_index.hpp"
#include "domain/outline.hpp"
#include "reconstruct/heights.hpp"
#include "terrain/envelope.hpp"
#include "terrain/input.hpp"
#include "terrain/lines.hpp"

namespace thbfit::detail {
namespace {

/// A fit with more coefficients has small cells, so it rings little, and is slow to repeat.
constexpr std::size_t most_for_envelope = 10'000;

double spacing_in(const Box& bounds, std::size_t points) {
  return std::sqrt(bounds.width() * bounds.height() / static_cast<double>(points));
}

/// If no point lies beyond the level of the shore, neither does the surface: a lake bed stays under
/// water, and a heap above its floor.
void add_shore_bounds(const Region& region, const std::array<std::span<const Point3>, 2>& points,
                      double level, double tolerance, std::vector<Feature>& features) {
  double low = level;
  double high = level;
  for (const Point3& p : std::views::join(points)) {
    low = std::min(low, p.z);
    high = std::max(high, p.z);
  }
  const bool is_lake = high <= level + tolerance;
  if (!is_lake && low < level - tolerance) return;
  std::vector<ConstrainedEdge> edges;
  for (const auto& [from, to] : region.edges()) edges.push_back({from, to, 1});
  const Triangulation plan = overlay(edges);
  for (int t = 0; t < plan.size(); ++t) {
    if (plan.triangles[t].winding <= 0) continue;
    Feature& bound = features.emplace_back(is_lake ? Feature::Kind::ceiling : Feature::Kind::floor,
                                           Triangle3{}, tolerance);
    for (int k = 0; k < 3; ++k) {
      bound.all_corners[k] = {plan.corner(t, k).x, plan.corner(t, k).y, level};
    }
  }
}

}  // namespace

double reach_for(const Box& bounds, std::size_t points, double tolerance) {
  return std::max(std::min(tolerance, spacing_in(bounds, points) / 100), 1e-5 * bounds.diagonal());
}

void add_conflicts(std::vector<Conflict> conflicts, Reconstruction& result) {
  if (conflicts.empty()) return;
  Summary& summary = result.summary;
  for (const Conflict& conflict : conflicts) {
    const Point3 on = result.surface.point(conflict.site.x, conflict.site.y);
    for (const double z : {conflict.low, conflict.high}) {
      if (std::abs(on.z - z) <= summary.max_error) continue;
      summary.max_error = std::abs(on.z - z);
      summary.worst_point = {on.x, on.y, z};
    }
  }
  conflicts.insert(conflicts.end(), summary.conflicts.begin(), summary.conflicts.end());
  std::ranges::sort(conflicts, {}, [](const Conflict& c) {
    return std::tuple(c.low - c.high, c.site.x, c.site.y, c.gap);
  });
  conflicts.erase(std::ranges::unique(conflicts, {}, &Conflict::site).begin(), conflicts.end());
  summary.conflicts = std::move(conflicts);
  summary.tolerance_met = false;
  summary.workable_tolerance = std::max(summary.workable_tolerance, summary.max_error);
  if (summary.stop == Stop::tolerance_met) summary.stop = Stop::conflicting_heights;
}

bool lines_make_walls(std::span<const Point3> points, const Options& options,
                      const Workers& workers, Reporter& reporter) {
  const Box bounds = checked_bounds(points, workers);
  check_spans_area(points, bounds);
  const double tolerance = tolerance_for(points, bounds, options, workers, reporter);
  // A spline can take a lower step within the tolerance, or one that the points around it guide.
  return has_wall(segments_of(options.lines, points, reach_for(bounds, points.size(), tolerance)),
                  spacing_in(bounds, points.size()) / 4, 4 * tolerance);
}

Reconstruction fit_lines(std::span<const Point3> points, const Options& options,
                         const Workers& workers, Reporter& reporter) {
  reporter.report("outline");
  const Box bounds = checked_bounds(points, workers);
  check_spans_area(points, bounds);
  const double tolerance = tolerance_for(points, bounds, options, workers, reporter);
  const double reach = reach_for(bounds, points.size(), tolerance);
  std::vector<Segment> segments = segments_of(options.lines, points, reach);
  const TerrainInput input(points, segments, options, tolerance, workers);
  const std::vector<Polygon> domain = input.domain();
  const Region region(domain);
  segments = clipped(segments, region);
  if (options.boundary_z) {
    std::ranges::copy(shore_of(domain, *options.boundary_z), std::back_inserter(segments));
  }
  const std::vector<Point3> inside =
      workers.filter(points, [&](const Point3& p) { return region.contains(site_of(p)); });
  std::vector<Conflict> conflicts = cut_out_conflicts(segments, inside, tolerance, reach);

  std::vector<Feature> features;
  std::vector<Point3> samples = samples_along(segments, region.bounds(), inside.size() + 1);
  for (const auto& [a, b] : segments) {
    features.push_back({Feature::Kind::line, {a, b, b}, tolerance});
    samples.insert(samples.end(), {a, b});
  }
  if (options.boundary_z) {
    add_shore_bounds(region, std::array{std::span(inside), std::span<const Point3>(samples)},
                     *options.boundary_z, tolerance, features);
  }
  Options settled = options;
  settled.tolerance = tolerance;
  const auto fit = [&] {
    return fit_heights_on(domain, points, bounds, settled,
                          {.features = features, .samples = samples}, workers, reporter);
  };
  Reconstruction result = fit();
  // The envelope trusts every point, and is no promise: it must not cost the tolerance.
  if (result.summary.tolerance_met && result.summary.coefficients <= most_for_envelope &&
      options.outliers == Outliers::keep && options.within == 100) {
    const std::vector<Feature> envelope = envelope_beside(segments, samples, inside, tolerance);
    features.insert(features.end(), envelope.begin(), envelope.end());
    settled.max_coefficients =
        std::min(options.max_coefficients, most_for_envelope + (3 * result.summary.coefficients));
    if (!envelope.empty()) {
      if (Reconstruction fairer = fit(); fairer.summary.tolerance_met) result = std::move(fairer);
    }
  }
  // The ground breaks at a line, so the trend of its neighbours says nothing of a point beside one.
  const double near = 2 * spacing_in(bounds, points.size());
  const BoxIndex beside =
      BoxIndex::of(samples, [&](const Point3& p) { return grown({site_of(p), site_of(p)}, near); });
  std::erase_if(result.summary.suspects,
                [&](const Point3& p) { return !beside.meeting({site_of(p), site_of(p)}).empty(); });
  result.summary.tolerance_chosen = !options.tolerance && options.point_tolerances.empty();
  add_conflicts(std::move(conflicts), result);
  return result;
}

}  // namespace thbfit::detail
