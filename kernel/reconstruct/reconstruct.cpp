#include "thbfit/reconstruct.hpp"

#include <algorithm>
#include <ranges>

#include "domain/outline.hpp"
#include "points/remote.hpp"
#include "reconstruct/faces.hpp"
#include "reconstruct/freeform.hpp"
#include "reconstruct/heights.hpp"
#include "reconstruct/lines.hpp"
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
    if (!options.point_tolerances.empty())
      own.point_tolerances.push_back(options.point_tolerances[k]);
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
    Reconstruction result = options.surface == SurfaceKind::freeform
                                ? fit_freeform(points, options, workers, reporter)
                                : fit_site(points, options, workers, reporter);
    result.summary.within = options.within;
    reporter.finish(result.summary.steps[result.summary.best_step]);
    return result;
  });
}

}  // namespace thbfit
