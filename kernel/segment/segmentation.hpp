#pragma once

// The faces of a design, as regions of its mesh.

#include <map>

#include "segment/growth.hpp"

namespace thbfit::detail {

/// The triangles of one face.
struct FaceRegion {
  /// Empty if it is freeform. The axis of a plane is its outward normal.
  std::optional<Primitive> surface{};
  /// It is a plane whose vertices are all pinned, and so is always valid.
  bool is_faceted = false;
  /// It is freeform, and gets a network of patches in place of one trimmed spline.
  bool is_patches = false;

  [[nodiscard]] bool is_spline() const { return !surface && !is_patches; }
};

struct Segmentation {
  /// For each triangle, its region. Those of a region hang together across edges.
  std::vector<int> labels;
  std::vector<FaceRegion> regions;
  /// A vertex that lies so near a surface is on it.
  double precision = 0;
  /// The largest dihedral angle inside a smooth face.
  double smooth_angle = 0;

  /// For each vertex of the mesh, whether it stays as it is. An edge between two such stays
  /// straight.
  std::vector<bool> is_pinned{};
  /// It comes from a scan: its surfaces are final, and its mesh is only a guide to the rest.
  bool is_measured = false;
  /// Its maker would sooner try again than have a face fall back.
  bool is_revisable = false;
  /// The scan's points on freeform faces, by their triangles.
  std::multimap<int, Point3> points{};

  /// A spline keeps close to a triangle whose corners are all pinned.
  [[nodiscard]] bool is_held(const Corners& corners) const {
    return is_pinned[corners[0]] && is_pinned[corners[1]] && is_pinned[corners[2]];
  }
  /// For each region, ascending.
  [[nodiscard]] std::vector<std::vector<int>> triangles() const;
  /// Of the mesh's area.
  [[nodiscard]] double share_of(const HalfedgeMesh& mesh, bool (*counts)(const FaceRegion&)) const;
};

struct Recognition {
  FacetMesh facets;
  /// Some of its regions may be empty.
  Segmentation segmentation;
};

/// Grows candidates, selects among them, and completes the regions. The mesh must outlive the
/// result.
Recognition recognise_faces(const HalfedgeMesh& mesh, const Precision& precision,
                            const Leeway& leeway, double crease_angle, const Workers& workers);

/// The triangles of each large and compact freeform region, ascending, with the loose facets and
/// the other freeform regions that it leads to.
std::vector<std::vector<int>> organic_parts(const HalfedgeMesh& mesh,
                                            const Segmentation& segmentation);

/// Surfaces whose normals differ by less along a boundary were drawn tangent, in radians.
inline constexpr double tangent_angle = 0.005;

/// A mesh that has been moved was rounded twice, so a plane may be rough by this many times the
/// precision.
inline constexpr double plane_slack = 20;

bool is_tangent(const Primitive& a, const Primitive& b, const FacetMesh& facets,
                const Facet::Hinge& hinge);

/// Of the candidates that have enough evidence, those that explain the most facets. No two share a
/// facet.
std::vector<Candidate> select_candidates(std::vector<Candidate> candidates, const FacetMesh& facets,
                                         double crease_angle);

/// Gives each facet that these leave to a plane, a neighbour or a freeform region.
Segmentation complete_regions(std::vector<Candidate> curved, const FacetMesh& facets,
                              double crease_angle);

/// Gives a surface to each freeform region that all but lies on one.
void add_rough_surfaces(const FacetMesh& facets, Segmentation& segmentation);

/// Makes exact what holds within the precision: parallel and shared axes, right angles, equal and
/// round radii, and tangency.
void recover_intent(const HalfedgeMesh& mesh, Segmentation& segmentation);

}  // namespace thbfit::detail
