#include "thbfit/reconstruct.hpp"

#include <algorithm>
#include <numbers>
#include <ranges>

#include "chart/facets.hpp"
#include "chart/outline.hpp"
#include "domain/outline.hpp"
#include "points/remote.hpp"
#include "reconstruct/budget.hpp"
#include "reconstruct/faces.hpp"
#include "reconstruct/filling.hpp"
#include "reconstruct/freeform.hpp"
#include "reconstruct/heights.hpp"
#include "reconstruct/lines.hpp"
#include "reconstruct/parts.hpp"
#include "support/plane.hpp"
#include "terrain/lines.hpp"

namespace thbfit {
namespace {

using namespace detail;

void check_count(const char* option, std::size_t values, std::size_t points) {
  if (values == 0 || values == points) return;
  throw OptionError(option, "has " + std::to_string(values) + " values for " +
                                std::to_string(points) + " points");
}

void check_corners(const char* option, std::span<const std::array<std::uint32_t, 3>> triangles,
                   std::size_t points) {
  for (const auto& corners : triangles) {
    if (std::ranges::max(corners) < points) continue;
    throw OptionError(option, "has the corner " + std::to_string(std::ranges::max(corners)) +
                                  ", but there are " + std::to_string(points) +
                                  " points, counted from 0");
  }
}

Follow what_to_follow(std::span<const Point3> points, const Options& options,
                      const Workers& workers, Reporter& reporter) {
  if (options.follow && options.follow != Follow::lines) return *options.follow;
  if ((options.lines.empty() && !options.boundary_z) || options.method != Method::compact) {
    return Follow::points;
  }
  const bool is_free = !options.follow && !options.lines.empty() && options.suits_faces();
  return is_free && lines_make_walls(points, options, workers, reporter) ? Follow::faces
                                                                         : Follow::lines;
}

Reconstruction fit_terrain(std::span<const Point3> points, const Options& options,
                           const Workers& workers, Reporter& reporter) {
  if (std::vector<Point3> all = missing_vertices(options.lines, points); !all.empty()) {
    all.insert(all.begin(), points.begin(), points.end());
    Options longer = options;
    if (!longer.point_tolerances.empty()) longer.point_tolerances.resize(all.size(), NAN);
    Reconstruction result = fit_terrain(all, longer, workers, reporter);
    std::erase_if(result.summary.outliers, [&](std::size_t row) { return row >= points.size(); });
    return result;
  }
  const Follow follow = what_to_follow(points, options, workers, reporter);
  Reconstruction result = [&] {
    if (follow == Follow::faces) return fit_faces(points, options, workers, reporter);
    if (follow == Follow::lines) return fit_lines(points, options, workers, reporter);
    if (!options.boundary_z) return fit_heights(points, options, {}, workers, reporter);
    Options shore_alone = options;
    shore_alone.lines.clear();
    return fit_lines(points, shore_alone, workers, reporter);
  }();
  result.summary.follow = follow;
  return result;
}

Reconstruction fit_site(std::span<const Point3> points, const Options& options,
                        const Workers& workers, Reporter& reporter) {
  std::vector<Point3> remote;
  if (!options.keep_strays && options.domain.kind() == Domain::Kind::automatic &&
      options.triangles.empty() && options.hidden_triangles.empty()) {
    remote = find_remote(points, workers);
  }
  const auto is_remote = [&](const Point3& p) { return std::ranges::count(remote, p) > 0; };
  if (remote.empty() || std::ranges::any_of(options.lines | std::views::join, is_remote)) {
    return fit_terrain(points, options, workers, reporter);
  }
  std::vector<Point3> kept;
  std::vector<std::size_t> rows;
  Options own = options;
  own.point_tolerances.clear();
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (is_remote(points[k])) continue;
    kept.push_back(points[k]);
    rows.push_back(k);
    if (!options.point_tolerances.empty()) {
      own.point_tolerances.push_back(options.point_tolerances[k]);
    }
  }
  if (!spans_area(kept, checked_bounds(kept, workers))) {
    return fit_terrain(points, options, workers, reporter);
  }
  Reconstruction result = fit_terrain(kept, own, workers, reporter);
  for (std::size_t& row : result.summary.outliers) row = rows[row];
  result.summary.stray = remote.front();
  result.summary.strays_left_out = remote.size();
  result.summary.outside += remote.size();
  return result;
}

/// Curves are found as for a scan of bare points. Pieces keep straight edges.
Reconstruction fit_within_curves(std::span<const Point3> points, const Options& options,
                                 const Workers& workers, Reporter& reporter) {
  const Box bounds = checked_bounds(points, workers);
  check_spans_area(points, bounds);
  Ring sites(points.size());
  std::ranges::transform(points, sites.begin(), [](const Point3& p) { return site_of(p); });
  const std::optional<Outline> outline =
      outline_of(sites, {options.domain.keeps_holes(), true}, workers);
  if (!outline) return fit_site(points, options, workers, reporter);
  Options own = options;
  own.domain = Domain::polygons(outline->parts);
  Reconstruction result = fit_site(points, own, workers, reporter);
  if (result.surface.pieces() != nullptr) return result;
  SurfaceData data = result.surface.data();
  data.edges = outline->edges;
  return {Surface(std::move(data)), std::move(result.summary)};
}

Reconstruction fit_any(std::span<const Point3> points, const Options& options,
                       const Workers& workers, Reporter& reporter) {
  const bool is_automatic = options.surface == SurfaceKind::automatic;
  if (options.surface == SurfaceKind::height || (is_automatic && options.needs_heights())) {
    const bool is_curved = options.edges == Edges::smooth &&
                           options.domain.kind() == Domain::Kind::automatic &&
                           options.lines.empty() && options.follow != Follow::faces;
    return (is_curved ? fit_within_curves : fit_site)(points, options, workers, reporter);
  }
  if (!options.rims.empty()) return fit_to_rims(points, options, workers, reporter);
  Options own = options;
  if (is_automatic && !options.follow && !options.fill_holes && options.edges != Edges::smooth &&
      options.parameters.empty() && !options.crease_angle && options.suits_faces() &&
      is_polyhedral_ground(points, options, workers)) {
    Options as_ground = options;
    as_ground.follow = Follow::faces;
    Reconstruction ground = fit_terrain(points, as_ground, workers, reporter);
    // A wall along the outline has ground on one side only, and is lost.
    if (ground.summary.tolerance_met) return ground;
    own.crease_angle = default_crease_angle * 180 / std::numbers::pi;
  }
  if (own.domain.kind() == Domain::Kind::automatic) {
    own.domain = Domain::automatic(!own.fill_holes && (is_automatic || own.domain.keeps_holes()));
  }
  own.edges = own.edges.value_or(is_automatic ? Edges::smooth : Edges::straight);
  const bool may_split = (is_automatic || own.allow_patches) && own.parameters.empty() &&
                         own.method == Method::compact && !own.grid;
  return (may_split ? fit_part : fit_freeform)(points, own, workers, reporter);
}

/// Meeting the points is no success if the surface is not that of the object.
void check_sound(std::span<const Point3> points, bool is_scan, Summary& summary) {
  if (!summary.tolerance_met) return;
  std::size_t left_out = 0;
  for (const Island& island : summary.islands) left_out += island.used ? 0 : island.points;
  if (summary.tolerance_chosen && (is_scan || summary.layered) &&
      summary.tolerance > Extent(points).diagonal() / 50) {
    summary.stop = Stop::coarse_tolerance;
  }
  if (10 * left_out > left_out + summary.points) summary.stop = Stop::points_left_out;
  if (summary.crossing) summary.stop = Stop::crossing;
  if (summary.fold) summary.stop = Stop::fold;
  summary.tolerance_met = summary.stop == Stop::tolerance_met;
}

}  // namespace

Reconstruction reconstruct(std::span<const Point3> points, const Options& options,
                           const Monitor& monitor) {
  options.validate();
  check_count("point_tolerances", options.point_tolerances.size(), points.size());
  check_count("parameters", options.parameters.size(), points.size());
  check_corners("triangles", options.triangles, points.size());
  check_corners("hidden_triangles", options.hidden_triangles, points.size());
  const Workers workers(monitor);
  Reporter reporter(monitor);
  return with_threads(options.threads, [&] {
    std::optional<Options> limited;
    if (const std::size_t limit = coefficient_limit(options, points.size());
        limit < options.max_coefficients) {
      limited.emplace(options).max_coefficients = limit;
    }
    Reconstruction result = fit_any(points, limited ? *limited : options, workers, reporter);
    explain_limit(options, points.size(), result.summary);
    check_sound(points, options.surface != SurfaceKind::height, result.summary);
    result.summary.within = options.within;
    reporter.finish(result.summary.steps[result.summary.best_step]);
    return result;
  });
}

}  // namespace thbfit
