#pragma once

// The mesh that CAD would have exported for a scanned part: each vertex is on the surfaces of all
// its triangles.

#include "reverse/labels.hpp"

namespace thbfit::detail {

struct SharpMesh {
  std::vector<Point3> points;
  std::vector<Corners> triangles{};
  /// For each triangle, its surface or `no_surface`.
  std::vector<int> labels{};
  /// For each triangle, the one of the scan's mesh or of a lid that it was cut from.
  std::vector<int> sources{};

  [[nodiscard]] std::array<Point3, 3> corners(int t) const {
    return {points[triangles[t][0]], points[triangles[t][1]], points[triangles[t][2]]};
  }
  /// Whether two triangles cut through each other, or lie on each other.
  [[nodiscard]] bool clash(int s, int t) const;
  /// The middles of the triangles with no surface that cut through others or are slivers, and of
  /// those with one that face the wrong way.
  [[nodiscard]] std::vector<Point3> crossings(double sliver) const;
  [[nodiscard]] std::vector<Point3> folds(const VertexLabels& surfaces) const;
  /// To the part of its surface that a triangle stands for.
  [[nodiscard]] double distance_to(int t, const Point3& p, const VertexLabels& surfaces) const;
};

/// The measured points.
struct Witnesses {
  std::span<const Point3> points;
  /// For each, the nearest vertex of the scan's mesh, or -1 if it is left out.
  std::vector<int> vertices;
};

/// Closes each hole with the face round it, or else with a plane, or else with no surface. Returns
/// their number.
std::size_t add_lids(HalfedgeMesh& mesh, VertexLabels& labels);

/// Gives the mesh an edge wherever the label changes, where those surfaces meet. Where they do not
/// meet, the triangles are left with no surface. The scan's vertices keep their numbers.
SharpMesh sharpened(HalfedgeMesh mesh, VertexLabels labels, const ScanScale& scale);

/// Collapses and flips edges and moves vertices, which undoes the folds that sharpening has left.
/// Triangles with no surface become few, and still hold the witnesses. Those at a
/// vertex of the scan that `stays_loose` are given none.
void coarsen(SharpMesh& mesh, const VertexLabels& labels, const Witnesses& witnesses,
             std::vector<bool> stays_loose, const ScanScale& scale, const Workers& workers);

}  // namespace thbfit::detail
