#pragma once

// From a scan to the faces of its design (docs/scans.md): labels on the vertices of its mesh, a
// sharp mesh from those, and its regions. Wherever that mesh fails, vertices lose their labels, so
// at worst a small place keeps triangles of its own.

#include "mesh/bodies.hpp"
#include "mesh/search.hpp"
#include "reverse/sharp_mesh.hpp"
#include "segment/segmentation.hpp"

namespace thbfit::detail {

class ScannedPart {
 public:
  /// What `Design` builds a shape from.
  struct Faces {
    Bodies bodies;
    Segmentation segmentation;
    /// At the points.
    double rms_error = 0;
  };

  /// The points and the workers must outlive this object.
  ScannedPart(Bodies bodies, std::span<const Point3> points, const ScanScale& scale,
              bool fills_holes, const Workers& workers);

  /// The share of the vertices that lie on analytic faces; 0 if many lie on no surface at all.
  [[nodiscard]] double analytic_share() const;
  /// Whether two of those meet at an angle.
  [[nodiscard]] bool has_sharp_edge() const;
  /// Whether the sharp mesh may be made once more.
  [[nodiscard]] bool has_rounds_left() const;

  /// Makes the sharp mesh again until it holds the points, and does not cut through itself.
  [[nodiscard]] Faces faces();
  /// Gives up the labels nearest to these places, and to the folds of the last sharp mesh.
  void give_up_at(std::span<const Point3> places);

 private:
  /// Of each point, on a sharp mesh.
  struct Foot {
    double distance = 0;
    int triangle = 0;
  };

  [[nodiscard]] std::vector<Foot> feet_on(const SharpMesh& sharp) const;
  void drop_labels_at(std::span<const Point3> places);
  void move_tangent_borders(const SharpMesh& sharp, std::span<const Foot> feet);
  /// The points that are missed, by their nearest vertices. Strays are left out from now on.
  std::multimap<int, Point3> find_misses(const SharpMesh& sharp, std::span<const Foot> feet);
  [[nodiscard]] Faces regions_of(SharpMesh sharp, std::span<const Foot> feet) const;

  Bodies bodies_;
  ScanScale scale_;
  bool fills_holes_;
  const Workers& workers_;
  VertexGraph graph_{bodies_.mesh};
  Neighbours vertices_{graph_.points};
  VertexLabels labels_;
  Witnesses witnesses_;
  std::vector<Point3> folds_;
  /// For each vertex, how often labels have been given up there.
  std::vector<int> losses_ = std::vector<int>(graph_.size());
  std::vector<bool> stays_loose_ = std::vector<bool>(graph_.size());
  int round_ = 0;
};

}  // namespace thbfit::detail
