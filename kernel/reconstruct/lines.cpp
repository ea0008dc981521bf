#include "reconstruct/site.hpp"

#include <ranges>

#include "domain/box_index.hpp"
#include "points/character.hpp"
#include "reconstruct/job.hpp"
#include "terrain/features.hpp"

namespace thbfit::detail {
namespace {

/// A fit with more coefficients has small cells, so it rings little, and is slow to repeat.
constexpr std::size_t most_for_envelope = 10'000;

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

void add_conflicts(std::span<const Conflict> conflicts, Summary& summary) {
  if (conflicts.empty()) return;
  merge_conflicts(conflicts, summary.conflicts);
  if (summary.stop == Stop::tolerance_met) summary.stop = Stop::conflicting_heights;
}

Reconstruction fit_lines(const Site& site, const Workers& workers) {
  const std::span<const Point3> points = site.points();
  const Options& options = site.options();
  const double tolerance = site.tolerance();
  const Region region(site.domain());
  std::vector<Segment> segments = site.segments();
  const std::vector<Point3> inside =
      workers.filter(points, [&](const Point3& p) { return region.contains(site_of(p)); });
  std::vector<Conflict> conflicts = cut_out_conflicts(segments, inside, tolerance, site.reach());

  std::vector<Feature> features;
  std::vector<Point3> samples = samples_along(segments, region.bounds(), inside.size() + 1);
  std::vector<Point3> ends;
  for (const auto& [a, b] : segments) {
    features.push_back({Feature::Kind::line, {a, b, b}, tolerance});
    ends.insert(ends.end(), {a, b});
  }
  samples.insert(samples.end(), ends.begin(), ends.end());
  if (options.boundary_z) {
    add_shore_bounds(region, std::array{std::span(inside), std::span<const Point3>(samples)},
                     *options.boundary_z, tolerance, features);
  }
  Options settled = options;
  settled.tolerance = tolerance;
  const auto fit = [&](const SurfaceData* start) {
    Groundwork groundwork = site.groundwork();
    if (start != nullptr) groundwork.mesh = start;
    groundwork.features = features;
    groundwork.samples = samples;
    return fit_heights_on(site.domain(), points, site.bounds(), settled, groundwork, workers);
  };
  Reconstruction result = fit(nullptr);
  // The envelope trusts every point, and is no promise: it must not cost the tolerance.
  if (result.summary.stop == Stop::tolerance_met && contour_interval(ends) == 0 &&
      result.summary.coefficients <= most_for_envelope && options.outliers == Outliers::keep &&
      options.within == 100 && site.groundwork().holding->whole == nullptr) {
    const std::vector<Feature> envelope = envelope_beside(segments, samples, inside, tolerance);
    features.insert(features.end(), envelope.begin(), envelope.end());
    settled.max_coefficients =
        std::min(options.max_coefficients, most_for_envelope + (3 * result.summary.coefficients));
    if (!envelope.empty()) {
      settled.degree = result.summary.degree;
      // Levels count from the first grid, which that of the result need not be.
      Reconstruction fairer = fit(options.max_levels ? nullptr : &result.surface.data());
      if (fairer.summary.stop == Stop::tolerance_met) result = std::move(fairer);
    }
  }
  // The ground breaks at a line, so the trend of its neighbours says nothing of a point beside one.
  const double near = 2 * mean_spacing(site.bounds(), points.size());
  const BoxIndex beside =
      BoxIndex::of(std::span(samples).first(result.summary.suspects.empty() ? 0 : samples.size()),
                   [&](const Point3& p) { return grown({site_of(p), site_of(p)}, near); });
  std::erase_if(result.summary.suspects,
                [&](const Point3& p) { return !beside.meeting({site_of(p), site_of(p)}).empty(); });
  result.summary.tolerance_chosen = !options.tolerance && options.point_tolerances.empty();
  add_conflicts(conflicts, result.summary);
  return result;
}

}  // namespace thbfit::detail
