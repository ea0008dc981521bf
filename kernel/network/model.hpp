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

  /// The lines of the mesh that patches keep to, beside its borders. Each has those before it.
  enum class Lines : std::uint8_t { none, creases, planes };
  struct Plan {
    Lines lines = Lines::planes;
    /// In radians.
    double crease_angle = 0;
    double tolerance = 0;
    /// The diagonal of the part's box.
    double size = 0;
    /// As for `lay_out`.
    int attempt = 0;
  };

  /// The bodies must outlive this object. Throws InputError if the mesh cannot be cut into patches.
  PartModel(const Bodies& bodies, const Plan& plan, const Workers& workers);

  /// The last kind of which the bodies have some, up to that of the plan.
  static Lines lines_in(const Bodies& bodies, const Plan& plan);

  /// The patches, their creases and cavities, with no splines.
  [[nodiscard]] Network outline() const;
  /// The most by which the smooth surface leaves an edge of the mesh.
  [[nodiscard]] double bulge() const;
  [[nodiscard]] Sample at(int patch, Point2 site) const;

 private:
  const Bodies& bodies_;
  CutMesh mesh_;
  /// For each halfedge of the bodies: from its middle to the smooth surface.
  std::vector<Point3> rises_;
  Quads quads_;
};

}  // namespace thbfit::detail
