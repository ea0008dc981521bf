#pragma once

// Closed meshes whose true shapes are known.

#include <functional>

#include "support/scans.hpp"

namespace thbfit::test {

struct Soup {
  std::vector<Point3> points;
  std::vector<std::array<std::uint32_t, 3>> triangles;

  /// Adds another, scaled about the origin and then moved.
  void add(const Soup& other, double scale = 1, const Point3& shift = {});
  /// Those of a scan, with these triangles.
  [[nodiscard]] Options options(double tolerance) const;
  /// As a lattice leaves it where two sheets of a shape pass through one cube.
  [[nodiscard]] bool is_tangled() const;
  [[nodiscard]] double volume() const;
  [[nodiscard]] double diagonal() const;
};

/// Below 0 inside a solid, and about the distance from its surface.
using Implicit = std::function<double(const Point3&)>;

/// A regular mesh on the unit square. Its coordinates are rounded, so that seams and poles close.
Soup soup_of(const Shape& shape, int columns, int rows);
/// A vertex on the surface for each cube of a lattice that it passes, within `reach` of the origin.
Soup soup_of(const Implicit& solid, double reach, double step);

/// With half-axes 30, 20 and 15.
Point3 ellipsoid(double s, double t);
/// Round z, with radii 40 and 12.
Point3 torus(double s, double t);
/// The prism from z = 0 to a height over a star-shaped outline, with no vertices but its corners
/// and the middles of its ends.
Soup prism(const Ring& outline, double height);
/// A regular polygon round the origin.
Ring polygon(int sides, double radius);

/// Spheres, rounded boxes and up to three tori, blended and meshed at some size. While the mesh is
/// tangled, a finer one is tried.
Soup random_solid(std::uint64_t seed, int trials = 12);

}  // namespace thbfit::test
