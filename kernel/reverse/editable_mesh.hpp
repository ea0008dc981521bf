#pragma once

// A sharp mesh under local edits. Each is judged by one number, its *fault*: how far the triangles
// that it touches fold over, leave their surfaces, cut through others, and miss the points.

#include <boost/container/small_vector.hpp>

#include "reverse/sharp_mesh.hpp"

namespace thbfit::detail {

class EditableMesh {
 public:
  using Few = boost::container::small_vector<int, 12>;

  // NOLINTNEXTLINE(bugprone-exception-escape): a small vector has room for what is moved into it.
  struct Edit {
    /// What a triangle becomes. With `no_vertex` for a first corner, it goes.
    struct Piece {
      int triangle = 0;
      Corners corners{};
      int label = no_surface;
    };

    boost::container::small_vector<Piece, 12> pieces{};
    /// All the triangles of a vertex that moves must be among the pieces.
    boost::container::small_vector<std::pair<int, Point3>, 3> moves{};
  };

  /// The arguments must outlive this object.
  EditableMesh(SharpMesh& mesh, const VertexLabels& labels, const Witnesses& witnesses,
               const ScanScale& scale);

  [[nodiscard]] const Few& fan(int vertex) const { return fans_[vertex]; }
  [[nodiscard]] bool has(int triangle, int vertex) const {
    return std::ranges::count(mesh_.triangles[triangle], static_cast<std::uint32_t>(vertex)) > 0;
  }
  [[nodiscard]] Edit::Piece piece(int triangle) const {
    return {triangle, mesh_.triangles[triangle], mesh_.labels[triangle]};
  }
  /// Adds a move, and the triangles that it takes along.
  void add_move(Edit& edit, int vertex, const Point3& place) const;

  /// Of the triangles that an edit would touch, as they are.
  [[nodiscard]] double fault_before(const Edit& edit) const;
  /// Makes the edit if that adds no fault, or with `must_help`, if it takes some away.
  bool attempt(const Edit& edit, bool must_help = false);

 private:
  using Triangle = std::array<Point3, 3>;

  [[nodiscard]] Triangle triangle(const Corners& corners, const Edit& edit) const;
  [[nodiscard]] double fault_of(const Triangle& corners, int label) const;
  [[nodiscard]] bool is_watched(const Edit& edit) const;
  [[nodiscard]] Few alive(const Edit& edit) const;
  [[nodiscard]] double clashes_of(const Few& triangles) const;
  /// The distance from a witness to the nearest of some triangles, and that triangle.
  [[nodiscard]] std::pair<double, int> home_of(int witness, const Few& triangles) const;
  [[nodiscard]] double misses_of(const Edit& edit, const Few& triangles) const;
  /// Returns the edit that undoes it.
  Edit apply(const Edit& edit);

  SharpMesh& mesh_;
  const VertexLabels& labels_;
  std::span<const Point3> measured_;
  ScanScale scale_;
  /// The triangles at each vertex.
  std::vector<Few> fans_;
  /// Whether each vertex is near a triangle with no surface, or a border. Elsewhere the surfaces
  /// alone keep the mesh in place.
  std::vector<bool> is_watched_;
  /// For each triangle, the points near watched vertices that it is the nearest to.
  std::vector<std::vector<int>> witnesses_;
};

}  // namespace thbfit::detail
