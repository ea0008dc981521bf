#include "mesh/listed_sections.hpp"

#include <algorithm>
#include <numeric>

#include "mesh/principal_axes.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t least_listed = 6;
constexpr std::size_t most_listed_sections = 500;
/// A step starts a section if it is so many times as long as those on both sides, or leaves the
/// plane of so many of its points by this sine.
constexpr double jump_ratio = 4;
constexpr std::size_t plane_points = 64;
constexpr double leaving_sine = 0.5;
/// In all, a section turns by no more.
constexpr double most_turning = 8 * std::numbers::pi;
/// And it winds round once.
constexpr double most_winding = 3.2 * std::numbers::pi;
/// One that has closed is left by any step of so many times its own scatter.
constexpr double leaving_scatter = 20;

bool is_closed_curve(std::span<const Point3> run) {
  double length = 0;
  double longest = 0;
  double turning = 0;
  Point3 winding;
  for (std::size_t k = 1; k < run.size(); ++k) {
    const Point3 step = run[k] - run[k - 1];
    length += norm(step);
    longest = std::max(longest, norm(step));
    if (k == 1) continue;
    const double turn = angle_between(run[k - 1] - run[k - 2], step);
    turning += turn;
    winding = winding + (turn * unit(cross(run[k - 1] - run[k - 2], step)));
  }
  return run.size() >= least_listed && turning < most_turning && norm(winding) < most_winding &&
         distance(run.front(), run.back()) < std::min(1.5 * longest, length / 4);
}

bool leaves(std::span<const Point3> run, const Point3& next, const Point3& after) {
  if (run.size() < least_listed) return false;
  const double step = distance(run.back(), next);
  if (step > jump_ratio * std::max(distance(run.end()[-2], run.back()), distance(next, after))) {
    return true;
  }
  std::vector<Point3> some(std::min(run.size(), plane_points));
  for (std::size_t k = 0; k < some.size(); ++k) some[k] = run[k * run.size() / some.size()];
  const auto [axes, variances] = principal_axes(some);
  if (variances.y <= (20 * variances.z) + (1e-8 * variances.x)) return false;
  const double rise = std::abs(dot(axes.z, next - run.back()));
  return rise > leaving_sine * step ||
         (rise > (leaving_scatter * std::sqrt(std::abs(variances.z))) + (step / 100) &&
          distance(run.front(), run.back()) < 2 * step && is_closed_curve(run));
}

}  // namespace

std::vector<std::vector<std::uint32_t>> listed_sections(std::span<const Point3> points,
                                                        std::span<const std::uint32_t> rows) {
  std::vector<std::uint32_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::uint32_t k) { return rows[k]; });
  const std::vector<Point3> listed = select_points(points, order);
  std::vector<std::vector<std::uint32_t>> chains;
  std::vector<Extent> extents;
  for (std::size_t start = 0, k = 1; k <= listed.size(); ++k) {
    const std::span run = std::span(listed).subspan(start, k - start);
    if (k < listed.size() && !leaves(run, listed[k], listed[std::min(k + 1, listed.size() - 1)])) {
      continue;
    }
    if (!is_closed_curve(run) || chains.size() == most_listed_sections) return {};
    chains.emplace_back(order.begin() + static_cast<std::ptrdiff_t>(start),
                        order.begin() + static_cast<std::ptrdiff_t>(k));
    extents.emplace_back(run);
    start = k;
  }
  if (chains.size() < 2) return {};
  // Sections that shrink to a pole at each end are those of a closed shape.
  const auto is_pole = [](const Extent& end, const Extent& next) {
    return next.diagonal() - end.diagonal() > 2 * distance(end.centre(), next.centre());
  };
  if (is_pole(extents[0], extents[1]) && is_pole(extents.back(), extents.end()[-2])) return {};
  return chains;
}

}  // namespace thbfit::detail
