#include "segment/primitive.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

/// The gradient of the distance in (rho, z).
Point2 slope_of(const Primitive& s, Point2 at) {
  if (s.kind == Primitive::Kind::plane) return {0, 1};
  if (s.kind == Primitive::Kind::cylinder) return {1, 0};
  if (s.kind == Primitive::Kind::cone) return {std::cos(s.angle), -std::sin(s.angle)};
  const Point2 spoke{at.x - s.major, at.y};
  return norm(spoke) > 0 ? (1 / norm(spoke)) * spoke : Point2{0, 1};
}

}  // namespace

Point2 Primitive::meridian_of(const Point3& p) const {
  return {norm(cross(p - origin, axis)), dot(p - origin, axis)};
}

Point3 Primitive::outward(const Point3& p) const {
  return unit(cross(axis, cross(p - origin, axis)));
}

double Primitive::distance(const Point3& p) const {
  if (kind == Kind::plane) return dot(p - origin, axis);
  const Point2 at = meridian_of(p);
  return is_ruled() ? dot(at - Point2{radius, 0}, slope_of(*this, at))
                    : norm(at - Point2{major, 0}) - radius;
}

Point3 Primitive::normal(const Point3& p) const {
  if (kind == Kind::plane) return axis;
  const Point2 slope = slope_of(*this, meridian_of(p));
  return (slope.x * outward(p)) + (slope.y * axis);
}

Primitive::Partials Primitive::partials(const Point3& p) const {
  const Point2 at = meridian_of(p);
  const Point2 slope = slope_of(*this, at);
  const Point3 out = outward(p);
  Partials d{(-slope.x * out) - (slope.y * axis), cross(at, slope) * out};
  if (kind != Kind::plane) d.radius = kind == Kind::cone ? -slope.x : -1;
  if (kind == Kind::cone) d.shape = cross(at - Point2{radius, 0}, slope);
  if (kind == Kind::torus) d.shape = -slope.x;
  return d;
}

double Primitive::largest_distance(std::span<const Point3> points) const {
  double largest = 0;
  for (const Point3& p : points) {
    const double own = std::abs(distance(p));
    if (std::isnan(own)) return HUGE_VAL;
    largest = std::max(largest, own);
  }
  return largest;
}

double Primitive::squares(std::span<const Point3> points) const {
  double sum = 0;
  for (const Point3& p : points) sum += std::pow(distance(p), 2);
  return sum;
}

void Primitive::move(const Partials& step) {
  origin = origin + step.origin;
  axis = unit(axis + step.axis);
  radius += step.radius;
  if (kind == Kind::cone) angle += step.shape;
  if (kind == Kind::torus) major += step.shape;
}

Ray axis_of_circle(const Point3& a, const Point3& b, const Point3& c) {
  const Point3 p = a - b;
  const Point3 q = c - b;
  const Point3 n = cross(q, p);
  return {b + ((0.5 / dot(n, n)) * cross((dot(q, q) * p) - (dot(p, p) * q), n)), unit(n)};
}

}  // namespace thbfit::detail
