#pragma once

#include <memory>

#include "mesh/halfedge_mesh.hpp"

namespace thbfit::detail {

/// CGAL's k-d tree. Any number of threads may search it at once.
class Neighbours {
 public:
  /// There must be some points.
  explicit Neighbours(std::span<const Point3> points);

  /// The position of the nearest point, or of the one that is `rank` places after it, and its
  /// distance. If there are too few, the farthest.
  [[nodiscard]] std::pair<std::uint32_t, double> nearest(const Point3& p, unsigned rank = 0) const;

  /// The positions of the `count` nearest points, or of all, the nearest first.
  [[nodiscard]] std::vector<std::uint32_t> around(const Point3& p, unsigned count) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// The spatial index of some triangles: CGAL's tree of boxes. Any number of threads may search it
/// at once.
class TriangleTree {
 public:
  /// The closest point of one triangle.
  struct Hit {
    std::size_t triangle = 0;
    /// Barycentric. One is exactly 0 if the point lies on the opposite side.
    std::array<double, 3> weights{};
    Point3 point;
    double distance = 0;
  };

  /// There must be a triangle. Both must outlive this object.
  TriangleTree(std::span<const Point3> points, std::span<const Corners> triangles);

  [[nodiscard]] Hit closest(const Point3& point) const;
  [[nodiscard]] Hit closest_in(std::size_t triangle, const Point3& point) const;
  [[nodiscard]] static Hit closest_on(const std::array<Point3, 3>& corners, const Point3& point,
                                      std::size_t triangle = 0);
  /// Those of all triangles that come so near, the nearest first.
  [[nodiscard]] std::vector<Hit> within(const Point3& point, double reach) const;

 private:
  struct State;
  std::span<const Point3> points_;
  std::span<const Corners> triangles_;
  std::shared_ptr<const State> state_;
};

}  // namespace thbfit::detail
