#pragma once

// TINs for tests, and how far a surface is from one.

#include <array>
#include <vector>

#include "support/samples.hpp"
#include "thbfit/thbfit.hpp"

namespace thbfit::test {

struct Tin {
  std::vector<Point3> points;
  std::vector<std::array<std::uint32_t, 3>> triangles;
  std::vector<std::array<std::uint32_t, 3>> hidden{};

  /// Adds a convex face, with corners of its own.
  void add(const std::vector<Point3>& corners, bool is_hidden = false);

  [[nodiscard]] Options options(double tolerance) const {
    return {.tolerance = tolerance,
            .triangles = triangles,
            .follow = Follow::faces,
            .hidden_triangles = hidden};
  }
  [[nodiscard]] double area() const;
  [[nodiscard]] double volume_above(double base) const;
};

/// `columns` by `rows` cells over a box, each as two triangles.
Tin lattice_tin(int columns, int rows, const Box& box, const Terrain& terrain);

/// Ground of 100 by 60 at 10, with a pad 2 high whose volume is 2,904.
Tin pad_tin();

/// Rolling ground with pads, pits and voids. Their walls touch, taper out and meet the outline;
/// they are vertical, or as wide as rounding, or steep.
Tin random_tin(std::uint64_t seed);

/// The largest error on a lattice of each triangle in the domain: vertical, or at right angles
/// where that is steeper than 45 degrees. Sites within `margin` of a side are left out.
double error_on_faces(const Surface& surface, const Tin& tin, int per_side, double margin);

/// The largest vertical error at many sites along a line, as far as it is in the domain.
double error_along(const Surface& surface, const Line& line);

/// By the divergence theorem, for a closed mesh that faces outward.
double volume_in(const TriangleMesh& mesh);

/// Whether each side is used as often in one direction as in the other.
bool is_closed(const TriangleMesh& mesh);

}  // namespace thbfit::test
