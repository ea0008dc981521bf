#pragma once

// The five analytic surfaces as signed distances. Each is a surface of revolution, so with z along
// its axis and rho the distance from that, it is a line or a circle in (rho, z):
//
//     plane             z
//     cylinder, cone    (rho - radius) cos angle - z sin angle
//     sphere, torus     |(rho - major, z)| - radius

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "support/plane.hpp"
#include "support/vectors.hpp"

namespace thbfit::detail {

struct Primitive {
  /// The simplest comes first.
  enum class Kind : std::uint8_t { plane, cylinder, cone, sphere, torus };

  /// The derivatives of a distance by the numbers of the surface.
  struct Partials {
    Point3 origin;
    /// At right angles to the axis.
    Point3 axis;
    double radius = 0;
    /// By `angle` on a cone, and by `major` on a torus.
    double shape = 0;
  };

  Kind kind = Kind::plane;
  Point3 origin{};
  /// A unit vector.
  Point3 axis{0, 0, 1};
  double radius = 0;
  /// Of a torus.
  double major = 0;
  /// Of a cone, which widens along the axis if it is positive.
  double angle = 0;

  [[nodiscard]] bool is_ruled() const { return kind == Kind::cylinder || kind == Kind::cone; }
  /// Whether a ball of its radius sweeps it.
  [[nodiscard]] bool is_canal() const { return kind != Kind::plane && kind != Kind::cone; }
  [[nodiscard]] bool has_axis() const { return is_ruled() || kind == Kind::torus; }

  /// (rho, z)
  [[nodiscard]] Point2 meridian_of(const Point3& p) const;
  /// The unit vector from the axis towards a point; zero on the axis.
  [[nodiscard]] Point3 outward(const Point3& p) const;
  [[nodiscard]] double distance(const Point3& p) const;
  /// The gradient of the distance.
  [[nodiscard]] Point3 normal(const Point3& p) const;
  [[nodiscard]] Point3 project(const Point3& p) const { return p - (distance(p) * normal(p)); }
  [[nodiscard]] Partials partials(const Point3& p) const;
  [[nodiscard]] double largest_distance(std::span<const Point3> points) const;
  /// The sum of the squared distances.
  [[nodiscard]] double squares(std::span<const Point3> points) const;
  /// The centre of the ball that touches a canal surface nearest to a point.
  [[nodiscard]] Point3 spine(const Point3& p) const { return project(p) - (radius * normal(p)); }
  [[nodiscard]] Point3 apex() const { return origin - ((radius / std::tan(angle)) * axis); }

  /// Adds a change to each of its numbers.
  void move(const Partials& step);
};

/// A line in space.
struct Ray {
  Point3 origin;
  /// A unit vector.
  Point3 direction;
};

/// The line of the points that are equally far from three others.
Ray axis_of_circle(const Point3& a, const Point3& b, const Point3& c);

/// The line with this direction that comes nearest to meeting all the normals.
Ray axis_along(const Point3& direction, std::span<const Ray> normals);

/// Lines about which a surface with these normals may turn: one for each kind that has an axis.
std::vector<Ray> axes_from_normals(std::span<const Ray> normals);

/// A surface about an axis that is near some points, by a linear fit. A sphere ignores the axis.
Primitive estimate(Primitive::Kind kind, const Ray& axis, std::span<const Point3> points);

/// The least-squares surface, by Levenberg and Marquardt's method. Empty unless it comes within
/// `precision` of every point.
std::optional<Primitive> refit(Primitive start, std::span<const Point3> points, double precision,
                               bool keeps_direction = false);

}  // namespace thbfit::detail
