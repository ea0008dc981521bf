#pragma once

// Arithmetic in space.

#include <cmath>
#include <span>
#include <tuple>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

inline Point3 operator+(const Point3& a, const Point3& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
inline Point3 operator-(const Point3& a, const Point3& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
inline Point3 operator*(double s, const Point3& a) { return {s * a.x, s * a.y, s * a.z}; }
inline double dot(const Point3& a, const Point3& b) {
  return (a.x * b.x) + (a.y * b.y) + (a.z * b.z);
}
inline Point3 cross(const Point3& a, const Point3& b) {
  return {(a.y * b.z) - (a.z * b.y), (a.z * b.x) - (a.x * b.z), (a.x * b.y) - (a.y * b.x)};
}
inline double norm(const Point3& a) { return std::sqrt(dot(a, a)); }
inline double distance(const Point3& a, const Point3& b) { return norm(a - b); }

/// Zero stays zero.
inline Point3 unit(const Point3& a) { return dot(a, a) > 0 ? (1 / norm(a)) * a : a; }

inline std::tuple<double, double, double> as_tuple(const Point3& p) { return {p.x, p.y, p.z}; }

/// An axis-parallel box in space.
struct Extent {
  Point3 min{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point3 max{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  Extent() = default;
  explicit Extent(std::span<const Point3> points) {
    for (const Point3& p : points) extend(p);
  }

  void extend(const Point3& p) {
    min = {std::min(min.x, p.x), std::min(min.y, p.y), std::min(min.z, p.z)};
    max = {std::max(max.x, p.x), std::max(max.y, p.y), std::max(max.z, p.z)};
  }
  [[nodiscard]] double diagonal() const { return distance(min, max); }
  [[nodiscard]] Point3 centre() const { return 0.5 * (min + max); }
};

/// Right-handed, orthonormal axes at an origin.
struct Axes {
  Point3 origin{};
  Point3 x{1, 0, 0};
  Point3 y{0, 1, 0};
  Point3 z{0, 0, 1};

  /// Some axes whose z is this unit vector.
  static Axes around(const Point3& origin, const Point3& z) {
    const Point3 x = unit(cross(std::abs(z.y) < 0.9 ? Point3{0, 1, 0} : Point3{0, 0, -1}, z));
    return {origin, x, cross(z, x), z};
  }

  [[nodiscard]] Point3 to_local(const Point3& p) const {
    return {dot(p - origin, x), dot(p - origin, y), dot(p - origin, z)};
  }
  [[nodiscard]] Point3 to_world(const Point3& p) const {
    return origin + ((p.x * x) + (p.y * y) + (p.z * z));
  }
};

}  // namespace thbfit::detail
