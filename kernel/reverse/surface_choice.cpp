#include <algorithm>

#include "mesh/principal_axes.hpp"
#include "reverse/labels.hpp"
#include "segment/growth.hpp"

namespace thbfit::detail {
namespace {

/// For each kind, about how many numbers it has. A narrow ring is more often a cone than a sphere.
constexpr std::array numbers_in{3.0, 5.0, 6.0, 6.5, 7.5};
/// Each must take so many variances off the squares.
constexpr double variances_for_number = 6;
/// However many the points, the squares of a kind count so many times: rounded edges bend a face.
constexpr std::array squares_weights{1.0, 1.35, 1.5, 1.55, 1.7};
/// The mean cosine between a surface's normals and the mesh's.
constexpr double least_agreement = 0.6;
/// A torus that turns by less would hide the crease between two cones.
constexpr double least_arc = 30 * radians_per_degree;
constexpr double flattest_cone = 89 * radians_per_degree;
/// Of each kind, so many of the linear estimates are refined.
constexpr std::size_t refined_estimates = 2;
/// In units of the noise. A larger surface is a plane.
constexpr double widest_radius = 1e5;

double cost_of(Primitive::Kind kind, double squares, double noise) {
  const double numbers = numbers_in.at(static_cast<std::size_t>(kind));
  return (squares * squares_weights.at(static_cast<std::size_t>(kind))) +
         (variances_for_number * numbers * noise * noise);
}

/// The angle that the points cover on the tube of a torus.
double arc_of(const Primitive& torus, std::span<const Point3> points) {
  const auto spoke = [&](const Point3& p) { return torus.meridian_of(p) - Point2{torus.major, 0}; };
  std::vector<double> angles(points.size());
  std::ranges::transform(points, angles.begin(), [&](const Point3& p) {
    return std::atan2(cross(spoke(points[0]), spoke(p)), dot(spoke(points[0]), spoke(p)));
  });
  return std::ranges::max(angles) - std::ranges::min(angles);
}

std::vector<Ray> likely_axes(const Primitive& guess, std::span<const Ray> normals,
                             std::span<const Point3> points,
                             std::span<const Primitive> neighbours) {
  std::vector<Ray> axes = axes_from_normals(normals);
  // A narrow strip runs along a line, or round one.
  const Axes spread = principal_axes(points).axes;
  axes.push_back(axis_along(spread.x, normals));
  const Point3 centre = estimate(Primitive::Kind::cylinder, {{}, spread.z}, points).origin;
  axes.push_back({centre, spread.z});
  if (guess.has_axis()) axes.push_back({guess.origin, guess.axis});
  for (const Primitive& other : neighbours) {
    if (other.has_axis()) axes.push_back({other.origin, other.axis});
    if (other.kind != Primitive::Kind::sphere) axes.push_back(axis_along(other.axis, normals));
  }
  return axes;
}

/// Each with its squares.
std::vector<std::pair<double, Primitive>> best_estimates(Primitive::Kind kind,
                                                         std::span<const Ray> axes,
                                                         std::span<const Point3> points) {
  std::vector<std::pair<double, Primitive>> estimates;
  for (const Ray& axis : axes.first(kind == Primitive::Kind::sphere ? 1 : axes.size())) {
    const Primitive own = estimate(kind, axis, points);
    const double squares = own.squares(points);
    if (std::isfinite(squares)) estimates.emplace_back(squares, own);
  }
  std::ranges::stable_sort(estimates, {}, &std::pair<double, Primitive>::first);
  estimates.resize(std::min(estimates.size(), refined_estimates));
  return estimates;
}

}  // namespace

SidedSurface refitted(const SidedSurface& surface, std::span<const Point3> points) {
  SidedSurface own{refit(surface, points, HUGE_VAL).value_or(surface), surface.side};
  if (own.kind == Primitive::Kind::cone) {
    // Its radius is to be that of the face, and not one beyond the apex.
    const double height = own.meridian_of(own.project(points[points.size() / 2])).y;
    own.origin = own.origin + (height * own.axis);
    own.radius += height * std::tan(own.angle);
  }
  return own;
}

SidedSurface simplest_surface(const SidedSurface& guess, std::span<const Ray> normals,
                              std::span<const Primitive> neighbours, double noise,
                              Primitive::Kind last) {
  const std::vector<Point3> points = origins_of(normals);
  SidedSurface best = guess;
  double least = HUGE_VAL;
  const auto offer = [&](const Primitive& start) {
    SidedSurface own = refitted(refitted({start}, points), points);
    const double cost = cost_of(own.kind, own.squares(points), noise);
    const bool is_plane = own.kind == Primitive::Kind::plane;
    if (!(cost < least) ||
        !(is_plane || (is_sound(own, points[0], noise) && own.radius < widest_radius * noise))) {
      return;
    }
    if (std::abs(own.angle) > flattest_cone) return;
    if (own.kind == Primitive::Kind::torus && arc_of(own, points) < least_arc) return;
    double agreement = 0;
    for (const auto& [p, normal] : normals) agreement += dot(own.normal(p), normal);
    if (!is_plane && std::abs(agreement) < least_agreement * static_cast<double>(points.size())) {
      return;
    }
    own.side = agreement < 0 ? -1 : 1;
    if (is_plane) own.axis = std::exchange(own.side, 1) * own.axis;
    std::tie(best, least) = std::pair(own, cost);
  };
  offer({});
  if (guess.kind != Primitive::Kind::plane) offer(guess);
  std::vector<Ray> axes;
  using enum Primitive::Kind;
  for (const Primitive::Kind kind : {cylinder, cone, sphere, torus}) {
    if (kind > last || least <= cost_of(kind, 0, noise)) break;
    if (axes.empty()) axes = likely_axes(guess, normals, points, neighbours);
    for (const auto& [squares, own] : best_estimates(kind, axes, points)) offer(own);
  }
  return best;
}

}  // namespace thbfit::detail
