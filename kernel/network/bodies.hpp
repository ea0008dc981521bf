#pragma once

#include <optional>

#include "chart/scan.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// A scan as oriented manifolds.
struct Bodies {
  /// Where the triangles came from.
  enum class Origin : std::uint8_t { given, decimated, lofted, reconstructed };

  /// The sheets of all bodies, one after the other. It has no sources.
  Sheet mesh;
  Origin origin = Origin::given;
  /// Over a tenth of its area is that of closed bodies.
  bool has_solid = false;
  /// For each closed body that is a hollow in another: a triangle of it, and one of that other.
  std::vector<std::array<std::uint32_t, 2>> cavities;
  /// For each point of the scan, whether it belongs to a body.
  std::vector<bool> is_used;
  Repairs repairs;
};

/// A closed body faces out of its material. The crease angle is in radians. Throws InputError if
/// the points show no surface.
Bodies bodies_of(const Scan& scan, bool fills_holes, double crease_angle, double tolerance,
                 const Workers& workers);

/// Whether the mesh cuts through itself within a few tolerances of a place.
bool crosses_itself(const Bodies& bodies, const Point3& place, double tolerance);

/// A quick sign that a mesh may be closed: some piece of it has short borders for its area.
bool may_be_closed(const Scan& scan);

}  // namespace thbfit::detail
