#pragma once

#include "mesh/bodies.hpp"
#include "mesh/curved_facets.hpp"
#include "network/harmonic.hpp"
#include "network/patch_model.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// The smooth surface that a mesh stands for.
class PartModel : public PatchModel {
 public:
  /// The lines of the mesh that patches keep to, beside its borders. Each has those before it.
  enum class Lines : std::uint8_t { none, creases, planes };
  struct Plan {
    Lines lines = Lines::planes;
    /// In radians.
    double crease_angle = 0;
    Leeway leeway;
    /// The diagonal of the part's box.
    double size = 0;
    /// As for `lay_out`.
    int attempt = 0;
  };

  /// The bodies must outlive this object.
  PartModel(const Bodies& bodies, const Plan& plan, const Workers& workers);

  /// The last kind of which the bodies have some, up to that of the plan.
  static Lines lines_in(const Bodies& bodies, const Plan& plan);

  /// It has no patches if the mesh cannot be cut into them.
  [[nodiscard]] Network outline() const override;
  [[nodiscard]] Sample at(int patch, Point2 site) const override;

 private:
  /// A four-sided part of a region. They meet side to side.
  struct Quad {
    /// The first face of its region.
    int face = 0;
    int region = 0;
    Kite kite;
    /// As in `Network::Patch`.
    std::array<std::uint32_t, 4> edges{};
  };

  /// A region with n sides is n kites, from its corners to its centre. One with four sides stays
  /// whole, or is halved only where the kites of other regions end on it.
  void make_quads(const Workers& workers);

  const Bodies& bodies_;
  CutMesh mesh_;
  CurvedFacets facets_;
  std::vector<RegionMap> maps_;
  std::vector<Quad> quads_;
  /// For each edge, whether it is a crease or a border.
  std::vector<bool> features_;
};

}  // namespace thbfit::detail
