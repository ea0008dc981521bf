#pragma once

// Convex polygons, cut by lines.

#include <array>

#include "support/plane.hpp"

namespace thbfit::detail {

/// The sites p with dot(normal, p - through) >= 0.
struct HalfPlane {
  Point2 through;
  /// Of length 1.
  Point2 normal;

  [[nodiscard]] double depth(Point2 p) const { return dot(normal, p - through); }
  [[nodiscard]] HalfPlane other() const { return {through, -1 * normal}; }
};

/// The four whose intersection is the box.
inline std::array<HalfPlane, 4> sides_of(const Box& box) {
  return {{{box.min, {1, 0}}, {box.min, {0, 1}}, {box.max, {-1, 0}}, {box.max, {0, -1}}}};
}

/// Sets `kept` to the part of a convex ring in the half-plane.
inline void clip(const Ring& ring, const HalfPlane& half, Ring& kept) {
  kept.clear();
  for_each_edge(ring, [&](Point2 a, Point2 b) {
    const double at_a = half.depth(a);
    const double at_b = half.depth(b);
    if (at_a >= 0) kept.push_back(a);
    if ((at_a < 0 && at_b > 0) || (at_a > 0 && at_b < 0)) {
      kept.push_back(a + (at_a / (at_a - at_b)) * (b - a));
    }
  });
}

/// The mean of the vertices, which lies inside.
inline Point2 middle_of(const Ring& ring) {
  Point2 sum;
  for (const Point2 p : ring) sum = sum + (p - ring[0]);
  return ring[0] + (1.0 / static_cast<double>(ring.size())) * sum;
}

}  // namespace thbfit::detail
