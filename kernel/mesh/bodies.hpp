#pragma once

#include "mesh/scan.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// A scan as oriented manifolds.
struct Bodies {
  /// Where the triangles came from.
  enum class Origin : std::uint8_t { given, decimated, lofted, reconstructed };

  /// The sheets of all bodies, one after the other.
  HalfedgeMesh mesh;
  Origin origin = Origin::given;
  /// For each closed body that is a hollow in another: a triangle of it, and one of that other.
  std::vector<std::array<std::uint32_t, 2>> cavities;
  /// For each point of the scan, whether it belongs to a body.
  std::vector<bool> is_used;
  Repairs repairs;
  /// The mesh is a smooth surface near bare points, and does not pass through them.
  bool is_near_points = false;
};

/// A closed body faces out of its material. For the layout of patches, a large mesh is decimated
/// and slivers are removed, within the tolerance; if that is 0, the triangles stay as they are.
/// Bare points are meshed finely if their `noise` is given, and else at a coarse sample. Throws
/// InputError if they show no surface.
Bodies bodies_of(const Scan& scan, bool fills_holes, double tolerance, const Workers& workers,
                 double noise = 0);

/// A given mesh at its full size, with its gaps filled.
struct Solids {
  /// Each closed body with its cavities, facing out of its material.
  std::vector<HalfedgeMesh> closed;
  /// Open bodies and scraps.
  std::vector<HalfedgeMesh> others;
  Repairs repairs;
};

Solids solids_of(const Scan& scan, bool fills_holes);

/// Whether the mesh cuts through itself within a few tolerances of a place.
bool crosses_itself(const Bodies& bodies, const Point3& place, double tolerance);

/// Whether over a tenth of the area of a scan's mesh is that of bodies that are closed, or would be
/// with their gaps filled.
bool has_solid(const Scan& scan, bool fills_holes);

}  // namespace thbfit::detail
