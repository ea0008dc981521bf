#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace thbfit {

/// A site in the plane: x is east, y is north.
struct Point2 {
  double x = 0;
  double y = 0;
  friend bool operator==(const Point2&, const Point2&) = default;
};

/// A point or a vector in space: z is up, in the unit of x and y.
struct Point3 {
  double x = 0;
  double y = 0;
  double z = 0;
  friend bool operator==(const Point3&, const Point3&) = default;
};

/// A closed, axis-parallel rectangle. The default one is empty and grows with `extend`.
struct Box {
  Point2 min{std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  Point2 max{-std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};

  void extend(Point2 p) {
    min = {std::min(min.x, p.x), std::min(min.y, p.y)};
    max = {std::max(max.x, p.x), std::max(max.y, p.y)};
  }
  void merge(const Box& other) {
    min = {std::min(min.x, other.min.x), std::min(min.y, other.min.y)};
    max = {std::max(max.x, other.max.x), std::max(max.y, other.max.y)};
  }
  [[nodiscard]] double width() const { return max.x - min.x; }
  [[nodiscard]] double height() const { return max.y - min.y; }
  [[nodiscard]] double diagonal() const { return std::hypot(width(), height()); }
  [[nodiscard]] Point2 centre() const { return {(min.x + max.x) / 2, (min.y + max.y) / 2}; }
  [[nodiscard]] bool contains(Point2 p) const {
    return p.x >= min.x && p.x <= max.x && p.y >= min.y && p.y <= max.y;
  }
  friend bool operator==(const Box&, const Box&) = default;
};

/// A closed chain of straight edges. The last vertex joins the first.
using Ring = std::vector<Point2>;

/// A chain of straight segments in space. A closed one repeats its first vertex.
using Line = std::vector<Point3>;

/// One connected area. In polygons that thbfit returns, the outline runs anticlockwise and the
/// holes run clockwise; it accepts either direction.
struct Polygon {
  Ring outline;
  std::vector<Ring> holes{};
  friend bool operator==(const Polygon&, const Polygon&) = default;
};

/// A smooth curve in the plane: between two nodes, the cubic with their sites and tangents.
struct Curve {
  struct Node {
    /// The parameter, which increases along the curve.
    double t = 0;
    Point2 site;
    /// The derivative by that parameter.
    Point2 tangent;
    friend bool operator==(const Node&, const Node&) = default;
  };
  /// At least two, and so many that their chords stand for the curve in any matter of topology.
  std::vector<Node> nodes;
  friend bool operator==(const Curve&, const Curve&) = default;
};

/// A closed chain of two curves or more, with the surface on its left.
using CurveLoop = std::vector<Curve>;

}  // namespace thbfit
