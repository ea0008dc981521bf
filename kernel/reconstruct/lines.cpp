#include "reconstruct/lines.hpp"

#include <ranges>

#include "domain/outline.hpp"
#include "reconstruct/heights.hpp"
#include "terrain/input.hpp"
#include "terrain/lines.hpp"

namespace thbfit::detail {
namespace {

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
  std::vector<Constraint> edges;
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
  const double spacing = std::sqrt(bounds.width() * bounds.height() / static_cast<double>(points));
  return std::max(std::min(tolerance, spacing / 100), 1e-5 * bounds.diagonal());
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

Reconstruction fit_lines(std::span<const Point3> points, const Options& options,
                         const Workers& workers, Reporter& reporter) {
  reporter.report("outline");
  const Box bounds = checked_bounds(points, workers);
  check_spans_area(points, bounds);
  const double tolerance = tolerance_for(points, bounds, options, workers, reporter);
  const double reach = reach_for(bounds, points.size(), tolerance);
  std::vector<Segment> segments = segments_of(options.lines, points, reach);
  const TerrainInput input(points, segments, options, tolerance, workers);
  std::vector<Polygon> domain = input.domain();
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
  Reconstruction result =
      fit_heights_on(std::move(domain), points, bounds, settled,
                     {.features = features, .samples = samples}, workers, reporter);
  result.summary.tolerance_chosen = !options.tolerance && options.point_tolerances.empty();
  add_conflicts(std::move(conflicts), result);
  return result;
}

}  // namespace thbfit::detail
