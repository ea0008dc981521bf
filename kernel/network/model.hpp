#pragma once

#include "network/bodies.hpp"
#include "network/quads.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// What a network is fitted to: for each patch, a map of the unit square onto the smooth surface
/// that the mesh stands for. Neighbours agree along their edge.
class PartModel {
 public:
  struct Sample {
    Point3 point;
    /// How far the true surface may be from it.
    double slack = 0;
  };

  /// The bodies must outlive this object. The crease angle is in radians, and `size` is the
  /// diagonal of the part's box. Throws InputError if the mesh cannot be cut into patches.
  PartModel(const Bodies& bodies, double crease_angle, double tolerance, double size,
            const Workers& workers);

  /// The patches, their creases and cavities, with no splines.
  [[nodiscard]] Network outline() const;
  [[nodiscard]] Sample at(int patch, Point2 site) const;

  /// Cuts the zones of these patches again. All patches are then numbered anew.
  void cut_again(std::span<const int> patches, const Workers& workers);

 private:
  const Bodies& bodies_;
  CutMesh mesh_;
  /// For each halfedge of the bodies: from its middle to the smooth surface.
  std::vector<Point3> rises_;
  Quads quads_;
};

}  // namespace thbfit::detail
