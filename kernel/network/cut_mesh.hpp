#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "network/walker.hpp"

namespace thbfit::detail {

/// What runs along an edge of a mesh. Every kind but `none` parts one zone from the next.
enum class Mark : std::uint8_t {
  none,
  /// The part is smooth across it.
  seam,
  /// A seam that follows the mesh's own edges, and is yet to be cut anew.
  rough_seam,
  /// A seam that stays where it is, between a plane and a fillet.
  tangent,
  /// A crease or an open border.
  feature,
};

/// A halfedge mesh on a sheet, whose edges can be split, turned and marked. Its vertices stay on
/// the sheet, and its halfedges keep their numbers.
class CutMesh {
 public:
  struct Half {
    int from = 0;
    int next = 0;
    /// -1 on a border.
    int twin = -1;
    int face = 0;
    Mark mark = Mark::none;
    /// It lies on a clear fold of the sheet, so turning it would change the shape.
    bool is_ridge = false;
  };
  struct Face {
    int half = 0;
    /// A triangle of the sheet near it.
    int source = 0;
  };
  /// The vertex of a split, and its halfedges to the far corners: that of the halfedge that was
  /// split, and that of its twin or -1.
  struct Split {
    int vertex = 0;
    std::array<int, 2> spokes{-1, -1};
  };

  /// Its borders are marked as features. The sheet must outlive this object.
  explicit CutMesh(const Sheet& sheet);

  [[nodiscard]] const Half& operator[](int half) const { return halves_[half]; }
  [[nodiscard]] int halves() const { return static_cast<int>(halves_.size()); }
  [[nodiscard]] std::span<const Face> faces() const { return faces_; }
  [[nodiscard]] std::span<const Point3> points() const { return points_; }

  [[nodiscard]] int next(int half) const { return halves_[half].next; }
  [[nodiscard]] int to(int half) const { return halves_[next(half)].from; }
  [[nodiscard]] const Point3& start(int half) const { return points_[halves_[half].from]; }
  [[nodiscard]] const Point3& end(int half) const { return points_[to(half)]; }
  [[nodiscard]] double length(int half) const { return distance(start(half), end(half)); }
  /// The normal of its face, as long as the face's area.
  [[nodiscard]] Point3 area_vector(int half) const {
    return 0.5 * cross(end(half) - start(half), end(next(half)) - start(half));
  }
  /// The angle between the normals on its two sides, in radians; 0 on a border.
  [[nodiscard]] double fold(int half) const;
  /// The four other halfedges of the two faces on an inner edge.
  [[nodiscard]] std::array<int, 4> around(int half) const {
    const int twin = halves_[half].twin;
    return {next(half), next(next(half)), next(twin), next(next(twin))};
  }
  [[nodiscard]] Corners corners(int face) const;

  /// For a point in the face of a halfedge.
  [[nodiscard]] Walker::Landing land(const Point3& point, int half) const {
    return walker_.land(point, faces_[halves_[half].face].source);
  }

  /// A node is a corner of the zones that it lies on.
  [[nodiscard]] bool is_node(int vertex) const { return is_node_[vertex]; }
  void set_node(int vertex) { is_node_[vertex] = true; }
  /// Marks its twin too.
  void set_mark(int half, Mark mark);

  /// The halfedge then ends at the new vertex, and so does its twin.
  Split split(int half, double share);
  /// Turns an inner edge to join the far corners of its faces.
  void flip(int half);
  /// Whether that would leave a manifold.
  [[nodiscard]] bool can_flip(int half) const;

 private:
  /// Returns the rest of the halfedge, and the spoke.
  std::array<int, 2> split_face(int half, int vertex);

  Walker walker_;
  std::vector<Point3> points_;
  std::vector<bool> is_node_;
  std::vector<Half> halves_;
  std::vector<Face> faces_;
};

/// From 0 to pi.
inline double angle_between(const Point3& a, const Point3& b) {
  return std::atan2(norm(cross(a, b)), dot(a, b));
}

}  // namespace thbfit::detail
