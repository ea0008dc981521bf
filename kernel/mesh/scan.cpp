#include "mesh/scan.hpp"

#include <oneapi/tbb/parallel_sort.h>

#include <Eigen/QR>
#include <algorithm>
#include <numeric>
#include <ranges>

#include "mesh/principal_axes.hpp"
#include "mesh/search.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t noise_probes = 300;
constexpr int terms = 6;

double residual_of(std::span<const Point3> members) {
  const auto [axes, variances] = principal_axes(members);
  const double scale = 1 / std::sqrt(variances.x);
  Eigen::MatrixXd design(members.size(), terms);
  Eigen::VectorXd heights(members.size());
  for (int k = 0; k < heights.size(); ++k) {
    const auto [x, y, z] = scale * axes.to_local(members[k]);
    design.row(k) << 1, x, y, x * x, x * y, y * y;
    heights[k] = z / scale;
  }
  const Eigen::VectorXd left = heights - (design * design.colPivHouseholderQr().solve(heights));
  return left.norm() / std::sqrt(heights.size() - terms);
}

}  // namespace

Scan::Scan(std::span<const Point3> input, const Options& options, const Workers& workers)
    : workers_(&workers) {
  if (input.size() > INT32_MAX) throw InputError("there are more than 2147483647 points");
  // Of equal points, the one with the tightest tolerance stands for all.
  const auto rank = [&](std::uint32_t row) {
    const double own = options.point_tolerances.empty() ? NAN : options.point_tolerances[row];
    const Point2 uv = options.parameters.empty() ? Point2{} : options.parameters[row];
    return std::tuple(std::isnan(own) ? options.tolerance.value_or(HUGE_VAL) : own, uv.x, uv.y,
                      row);
  };
  std::vector<std::uint32_t> order(input.size());
  std::iota(order.begin(), order.end(), 0);
  tbb::parallel_sort(order, [&](std::uint32_t a, std::uint32_t b) {
    if (a % 4096 == 0 && b % 64 == 0) workers.check();
    return input[a] == input[b] ? rank(a) < rank(b) : as_tuple(input[a]) < as_tuple(input[b]);
  });
  std::vector<std::uint32_t> number(input.size());
  for (const std::uint32_t row : order) {
    if (row % Workers::point_chunk == 0) workers.check();
    if (points.empty() || input[row] != points.back()) {
      points.push_back(input[row] + Point3{});
      rows.push_back(row);
    }
    number[row] = static_cast<std::uint32_t>(points.size() - 1);
  }
  if (points.size() < 3) {
    throw InputError("too few points: a surface needs at least 3, but got " +
                     std::to_string(points.size()));
  }
  std::vector<Corners> triangles;
  triangles.reserve(options.triangles.size());
  for (const auto& [a, b, c] : options.triangles) {
    triangles.push_back({number[a], number[b], number[c]});
  }
  axes = principal_axes(points).axes;
  Extent extent;
  for (const Point3& p : points) extent.extend(axes.to_local(p));
  size = extent.diagonal();
  if (!(extent.max.y - extent.min.y > 1e-6 * size)) {
    throw InputError("the points are collinear: they span no area");
  }
  if (options.crease_angle) crease_angle = *options.crease_angle * radians_per_degree;
  if (!triangles.empty()) {
    take_triangles(triangles, options);
  } else if (options.parameters.empty()) {
    if (!options.normals.empty()) take_normals(options.normals);
    sections = find_sections(points, rows, size, workers);
    mesh.sheets = sheets_of(points, sections.triangles(points));
    mesh.bodies = mesh.sheets.size();
    if (mesh.bodies == 0) sections = {};
  }
}

void Scan::take_normals(std::span<const Point3> given) {
  for (const std::uint32_t row : rows) {
    normals.push_back(is_finite(given[row]) ? unit(given[row]) : Point3{});
  }
  const Neighbours neighbours(points);
  std::size_t agreeing = 0;
  for (std::size_t probe = 0; probe < noise_probes; ++probe) {
    const std::size_t k = probe * points.size() / noise_probes;
    agreeing += dot(normals[k], normals[neighbours.nearest(points[k], 1).first]) > 0 ? 1 : 0;
  }
  // Some files have the same normal for all points.
  const bool are_all_alike = std::ranges::count(normals, normals[0]) == std::ssize(normals);
  if (agreeing < noise_probes * 2 / 3 || are_all_alike) normals.clear();
}

void Scan::take_triangles(std::span<const Corners> triangles, const Options& options) {
  is_corner.resize(points.size());
  for (const std::uint32_t v : triangles | std::views::join) is_corner[v] = true;
  mesh = stitched(points, triangles, size);
  for (HalfedgeMesh& sheet : std::span(mesh.sheets).first(mesh.bodies)) {
    workers_->check();
    mesh.repairs.turned_edges += mend_notches(sheet, crease_angle);
  }
  if (options.follow == Follow::points) return;
  bulge_limit_ =
      options.follow == Follow::faces ? 0 : most_bulge * std::min(size, Extent(points).diagonal());
}

double noise_of(std::span<const Point3> points, const HalfedgeMesh& mesh) {
  // Few points show no difference between noise and shape.
  if (points.size() < 10 * noise_probes) return 0;
  const Neighbours neighbours(points);
  const Neighbours vertices(mesh.points());
  const std::vector<Point3> normals = mesh.vertex_areas();
  const auto normal_at = [&](std::size_t k) { return normals[vertices.nearest(points[k]).first]; };
  const auto group_at = [&](std::size_t k, unsigned count) {
    std::vector<std::uint32_t> group = neighbours.around(points[k], 3 * count);
    const Point3 normal = normal_at(k);
    std::ranges::stable_partition(group, [&](auto n) { return dot(normal_at(n), normal) > 0; });
    group.resize(count);
    return select_points(points, group);
  };
  const auto median_over = [&](unsigned count) {
    std::vector<double> residuals(noise_probes);
    for (std::size_t k = 0; k < noise_probes; ++k) {
      residuals[k] = residual_of(group_at(k * points.size() / noise_probes, count));
    }
    std::ranges::nth_element(residuals, residuals.begin() + (noise_probes / 2));
    return residuals[noise_probes / 2];
  };
  const double near = median_over(16);
  return median_over(64) < 1.5 * near ? near : 0;
}

std::vector<Point2> seen_from_above(const Axes& axes, std::span<const Point3> points) {
  std::vector<Point2> sites(points.size());
  std::ranges::transform(points, sites.begin(),
                         [&](const Point3& p) { return site_of(axes.to_local(p)); });
  return sites;
}

}  // namespace thbfit::detail
