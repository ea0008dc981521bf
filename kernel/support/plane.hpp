#pragma once

// Inexact arithmetic in the plane. Decisions that must be exact go through domain/triangulation.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// Coordinates must stay below this, so that products of several of them stay finite.
inline constexpr double largest_coordinate = 1e30;

inline bool is_usable(double value) { return std::abs(value) <= largest_coordinate; }

inline bool is_finite(const Point3& p) {
  return is_usable(p.x) && is_usable(p.y) && is_usable(p.z);
}

inline Point2 operator+(Point2 a, Point2 b) { return {a.x + b.x, a.y + b.y}; }
inline Point2 operator-(Point2 a, Point2 b) { return {a.x - b.x, a.y - b.y}; }
inline Point2 operator*(double s, Point2 a) { return {s * a.x, s * a.y}; }
inline double dot(Point2 a, Point2 b) { return (a.x * b.x) + (a.y * b.y); }
inline double cross(Point2 a, Point2 b) { return (a.x * b.y) - (a.y * b.x); }
inline double norm(Point2 a) { return std::sqrt(dot(a, a)); }
inline double distance(Point2 a, Point2 b) { return norm(a - b); }
inline Point2 site_of(const Point3& p) { return {p.x, p.y}; }

/// Twice the area of the triangle, positive if it runs anticlockwise.
inline double turn(Point2 a, Point2 b, Point2 c) { return cross(b - a, c - a); }

inline bool lexicographic_less(Point2 a, Point2 b) { return a.x != b.x ? a.x < b.x : a.y < b.y; }

struct LexicographicLess {
  bool operator()(Point2 a, Point2 b) const { return lexicographic_less(a, b); }
};

/// The point of segment ab nearest to p.
inline Point2 nearest_on_segment(Point2 p, Point2 a, Point2 b) {
  const Point2 d = b - a;
  const double length2 = dot(d, d);
  return length2 > 0 ? a + std::clamp(dot(p - a, d) / length2, 0.0, 1.0) * d : a;
}

inline double distance_to_segment(Point2 p, Point2 a, Point2 b) {
  return norm(nearest_on_segment({}, a - p, b - p));
}

inline Box bounds_of(std::span<const Point2> points) {
  Box box;
  for (const Point2 p : points) box.extend(p);
  return box;
}

inline Box bounds_of(std::span<const Polygon> parts) {
  Box box;
  for (const Polygon& part : parts) box.merge(bounds_of(part.outline));
  return box;
}

inline Box grown(const Box& box, double margin) {
  return {box.min - Point2{margin, margin}, box.max + Point2{margin, margin}};
}

/// Between sites and their shares of the way across a box.
inline Point2 share_in(const Box& box, Point2 site) {
  return {(site.x - box.min.x) / box.width(), (site.y - box.min.y) / box.height()};
}
inline Point2 site_in(const Box& box, Point2 share) {
  return box.min + Point2{share.x * box.width(), share.y * box.height()};
}

inline Ring ring_of(const Box& box) {
  return {box.min, {box.max.x, box.min.y}, box.max, {box.min.x, box.max.y}};
}

/// The rounding error of a few operations on coordinates in the box.
inline double rounding_in(const Box& box) {
  return 1e-15 * std::max({-box.min.x, box.max.x, -box.min.y, box.max.y});
}

/// Positive for an anticlockwise ring.
inline double signed_area(std::span<const Point2> ring) {
  double twice = 0;
  for (std::size_t i = 2; i < ring.size(); ++i) twice += turn(ring[0], ring[i - 1], ring[i]);
  return twice / 2;
}

/// Calls `visit(ring)` for each outline and hole.
template <class Polygons, class Visit>
void for_each_ring(Polygons& parts, Visit visit) {
  for (auto& part : parts) {
    visit(part.outline);
    for (auto& hole : part.holes) visit(hole);
  }
}

/// Calls `visit(a, b)` for each edge.
template <class Visit>
void for_each_edge(const Ring& ring, Visit visit) {
  for (std::size_t i = 0; i < ring.size(); ++i) visit(ring[i], ring[(i + 1) % ring.size()]);
}

/// Evenly spread, and the same wherever the point is read.
inline std::uint64_t hash_of(const Point3& p) {
  const auto mixed = [](std::uint64_t hash, double value) {
    hash = (hash ^ std::bit_cast<std::uint64_t>(value + 0.0)) * 0xBF58476D1CE4E5B9ULL;
    return hash ^ (hash >> 32U);
  };
  return mixed(mixed(mixed(0x9E3779B97F4A7C15ULL, p.x), p.y), p.z) * 0x94D049BB133111EBULL;
}

}  // namespace thbfit::detail
