#pragma once

// Arithmetic on Point3. It has a namespace of its own, so that it never competes with a caller's
// operators: ask for it with `using namespace thbfit::vectors`.

#include <cmath>

#include "thbfit/geometry.hpp"

namespace thbfit::vectors {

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

}  // namespace thbfit::vectors
