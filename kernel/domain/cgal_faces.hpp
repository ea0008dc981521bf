#pragma once

#include <vector>

#include "domain/triangulation.hpp"

namespace thbfit::detail {

/// CGAL numbers a side by the corner opposite.
constexpr int cgal_side(int side) { return (side + 2) % 3; }

/// The finite faces of a CGAL triangulation whose vertices hold their numbers as `info()`.
/// Each face gets its own number there, or -1 if it is infinite.
template <class CgalTriangulation>
std::vector<Triangle> number_faces(const CgalTriangulation& source) {
  std::vector<Triangle> triangles;
  if (source.dimension() < 2) return triangles;
  int count = 0;
  for (const auto face : source.all_face_handles()) {
    face->info() = source.is_infinite(face) ? -1 : count++;
  }
  triangles.resize(count);
  for (const auto face : source.finite_face_handles()) {
    for (int k = 0; k < 3; ++k) {
      triangles[face->info()].corners[k] = face->vertex(k)->info();
      triangles[face->info()].neighbours[k] = face->neighbor(cgal_side(k))->info();
    }
  }
  return triangles;
}

}  // namespace thbfit::detail
