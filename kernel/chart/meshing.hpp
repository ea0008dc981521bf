#pragma once

// What charts take from CGAL, on plain arrays.

#include <memory>
#include <utility>

#include "chart/sheet.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// An advancing-front reconstruction on distinct points that are not coplanar. A triangle's edge is
/// no longer than the greater `reach` of its ends, and it does not stand across the `normals` of
/// its corners, as a lid on the open end of a thin shape would. The triangles are not oriented.
std::vector<Corners> reconstruct_triangles(std::span<const Point3> points,
                                           std::span<const Point3> normals,
                                           std::span<const double> reach, const Workers& workers);

/// Orients triangles alike, and gives a vertex a twin wherever they are no manifold. `labels` has
/// one for each vertex, and gains those of the twins.
void make_manifold(std::vector<std::uint32_t>& labels, std::vector<Corners>& triangles);

/// The least-squares conformal map of a sheet with a border, which puts two of its vertices one
/// unit apart. Empty if there is none.
std::vector<Point2> conformal_map(const Sheet& sheet, std::uint32_t first, std::uint32_t second);

/// A k-d tree. Any number of threads may search it at once.
class Neighbours {
 public:
  /// There must be some points.
  explicit Neighbours(std::span<const Point3> points);
  Neighbours(const Neighbours&) = delete;
  Neighbours(Neighbours&&) = delete;
  Neighbours& operator=(const Neighbours&) = delete;
  Neighbours& operator=(Neighbours&&) = delete;
  ~Neighbours();

  /// The position of the nearest point, or of the one that is `rank` places after it, and its
  /// distance. If there are too few, the farthest.
  [[nodiscard]] std::pair<std::uint32_t, double> nearest(const Point3& p, unsigned rank = 0) const;

  /// The positions of the `count` nearest points, or of all, the nearest first.
  [[nodiscard]] std::vector<std::uint32_t> around(const Point3& p, unsigned count) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace thbfit::detail
