#include <Eigen/Cholesky>
#include <algorithm>

#include "mesh/principal_axes.hpp"
#include "segment/primitive.hpp"

namespace thbfit::detail {
namespace {

constexpr int most_fit_steps = 40;
/// A fit ends after so many steps in a row that each leave over this share of the squares.
constexpr int most_idle_steps = 3;
constexpr double idle_share = 0.8;
/// Of the diagonal. It makes a system regular whose surface can slide along itself.
constexpr double least_damping = 1e-14;

/// Linear least squares in up to seven unknowns, by the normal equations.
class SmallSystem {
 public:
  using Vector = Eigen::Matrix<double, 7, 1>;

  void add(const std::array<double, 7>& row, double value) {
    const Eigen::Map<const Vector> a(row.data());
    matrix_.noalias() += a * a.transpose();
    loads_ += value * a;
  }

  [[nodiscard]] Vector solve(double damping = least_damping) const {
    Eigen::Matrix<double, 7, 7> damped = matrix_;
    damped.diagonal() *= 1 + damping;
    damped.diagonal().array() += least_damping * least_damping * matrix_.trace();
    return damped.ldlt().solve(loads_);
  }

 private:
  Eigen::Matrix<double, 7, 7> matrix_ = Eigen::Matrix<double, 7, 7>::Zero();
  Vector loads_ = Vector::Zero();
};

/// The direction along which these vectors have the least sum of squares.
Point3 least_direction(std::vector<Point3> vectors) {
  for (std::size_t k = vectors.size(); k-- > 0;) vectors.push_back(-1 * vectors[k]);
  return principal_axes(vectors).axes.z;
}

/// A line (a, b) in Plücker's coordinates meets a normal (n, m) if a.m + b.n = 0. What is left of
/// the moments m after the best b is least along a (Pottmann and Randrup, 1998).
Point3 direction_of_revolution(std::span<const Ray> normals) {
  std::vector<Point3> moments;
  moments.reserve(normals.size());
  for (const auto& [origin, n] : normals) moments.push_back(cross(origin - normals[0].origin, n));
  for (const auto part : {&Point3::x, &Point3::y, &Point3::z}) {
    SmallSystem system;
    for (std::size_t k = 0; k < normals.size(); ++k) {
      const auto [x, y, z] = normals[k].direction;
      system.add({x, y, z}, moments[k].*part);
    }
    const SmallSystem::Vector b = system.solve();
    for (std::size_t k = 0; k < normals.size(); ++k) {
      moments[k].*part -= dot({b[0], b[1], b[2]}, normals[k].direction);
    }
  }
  return least_direction(std::move(moments));
}

/// The centre and the radius for which |p - centre|^2 - radius^2 is least.
std::pair<Point3, double> ball_through(std::span<const Point3> points) {
  SmallSystem system;
  for (const Point3& point : points) {
    const Point3 p = point - points[0];
    system.add({2 * p.x, 2 * p.y, 2 * p.z, 1}, dot(p, p));
  }
  const SmallSystem::Vector x = system.solve();
  const Point3 centre{x[0], x[1], x[2]};
  return {points[0] + centre, std::sqrt(x[3] + dot(centre, centre))};
}

/// One damped Gauss-Newton step that lowers the squares, if there is one.
void improve(Primitive& surface, std::span<const Point3> points, bool keeps_direction,
             double& squares, double& damping) {
  const Axes axes = Axes::around({}, surface.axis);
  const double slides = surface.is_ruled() ? 0 : 1;
  const double tilts = keeps_direction || surface.kind == Primitive::Kind::sphere ? 0 : 1;
  SmallSystem system;
  for (const Point3& p : points) {
    const Primitive::Partials d = surface.partials(p);
    const Point3 shift = axes.to_local(d.origin);
    const Point3 tilt = tilts * axes.to_local(d.axis);
    system.add({shift.x, shift.y, slides * shift.z, tilt.x, tilt.y, d.radius, d.shape},
               -surface.distance(p));
  }
  while (damping < 1) {
    const SmallSystem::Vector x = system.solve(damping);
    Primitive next = surface;
    next.move({axes.to_world({x[0], x[1], x[2]}), axes.to_world({x[3], x[4], 0}), x[5], x[6]});
    if (const double own = next.squares(points); own < squares) {
      std::tie(surface, squares) = std::pair(next, own);
      damping = std::max(damping / 100, least_damping);
      return;
    }
    damping *= 100;
  }
}

}  // namespace

Ray axis_along(const Point3& direction, std::span<const Ray> normals) {
  const Axes axes = Axes::around(normals[0].origin, direction);
  SmallSystem system;
  for (const auto& [origin, normal] : normals) {
    const Point3 across = cross(normal, direction);
    system.add({dot(across, axes.x), dot(across, axes.y)}, dot(across, origin - axes.origin));
  }
  const SmallSystem::Vector place = system.solve();
  return {axes.to_world({place[0], place[1], 0}), direction};
}

std::vector<Ray> axes_from_normals(std::span<const Ray> normals) {
  std::vector<Point3> directions;
  directions.reserve(normals.size());
  for (const Ray& normal : normals) directions.push_back(normal.direction);
  // Those of a cylinder lie on a great circle, and those of a cone on a small one.
  return {axis_along(least_direction(directions), normals),
          axis_along(principal_axes(directions).axes.z, normals),
          axis_along(direction_of_revolution(normals), normals)};
}

Primitive estimate(Primitive::Kind kind, const Ray& axis, std::span<const Point3> points) {
  Primitive s{kind, axis.origin, axis.direction};
  if (kind == Primitive::Kind::sphere) {
    std::tie(s.origin, s.radius) = ball_through(points);
    return s;
  }
  if (kind == Primitive::Kind::cylinder) {
    const Axes axes = Axes::around(points[0], s.axis);
    std::vector<Point3> section;
    section.reserve(points.size());
    for (const Point3& p : points) section.push_back({axes.to_local(p).x, axes.to_local(p).y, 0});
    const auto [centre, radius] = ball_through(section);
    return {kind, axes.to_world(centre), s.axis, radius};
  }
  std::vector<Point3> meridian;
  meridian.reserve(points.size());
  for (const Point3& p : points) meridian.push_back({s.meridian_of(p).x, s.meridian_of(p).y, 0});
  Point3 centre;
  if (kind == Primitive::Kind::torus) {
    std::tie(centre, s.radius) = ball_through(meridian);
    s.major = centre.x;
  } else {
    const Axes line = principal_axes(meridian).axes;
    centre = line.origin;
    s.radius = centre.x;
    s.angle = std::atan(line.x.x / line.x.y);
  }
  s.origin = s.origin + (centre.y * s.axis);
  return s;
}

std::optional<Primitive> refit(Primitive start, std::span<const Point3> points, double precision,
                               bool keeps_direction) {
  if (start.kind == Primitive::Kind::plane) {
    const Axes axes = principal_axes(points).axes;
    start.origin = axes.origin;
    if (!keeps_direction) start.axis = (dot(axes.z, start.axis) < 0 ? -1 : 1) * axes.z;
  }
  double squares = start.kind == Primitive::Kind::plane ? 0 : start.squares(points);
  double damping = least_damping;
  const double enough = static_cast<double>(points.size()) * precision * precision;
  for (int step = 0, idle = 0; step < most_fit_steps && squares > 0 && damping < 1; ++step) {
    const double before = squares;
    improve(start, points, keeps_direction, squares, damping);
    idle = squares > idle_share * before ? idle + 1 : 0;
    if (idle >= (squares < enough ? 1 : most_idle_steps)) break;
  }
  return start.largest_distance(points) <= precision ? std::optional(start) : std::nullopt;
}

}  // namespace thbfit::detail
