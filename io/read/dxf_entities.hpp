#pragma once

// The geometry of single DXF entities.

#include <optional>

#include "read/dxf_groups.hpp"
#include "read/shapes.hpp"

namespace thbfit::detail {

/// An affine map: the images of the origin and of the three unit vectors.
struct Placement {
  Point3 origin{};
  std::array<Point3, 3> axes{Point3{1, 0, 0}, Point3{0, 1, 0}, Point3{0, 0, 1}};

  [[nodiscard]] Point3 direction(const Point3& v) const;
  Point3 operator()(const Point3& p) const;
  /// The map that applies `inner` first.
  Placement operator()(const Placement& inner) const;
};

/// From the coordinate system of a flat entity (its OCS) to that of its block or drawing.
Placement own_system(const DxfReader& reader, const DxfRecord& entity);

/// One for each group 10, from the group 42 after it.
std::vector<double> bulges_in(const DxfReader& reader, const DxfRecord& entity);

/// Empty for a type that is not read. Throws InputError for an entity that contradicts itself.
std::optional<Shape> shape_of(const DxfReader& reader, const DxfRecord& entity);

/// A POLYLINE, which is a line or a mesh, from its VERTEX records.
Shape shape_of_polyline(const DxfReader& reader, const DxfRecord& head,
                        std::span<const DxfRecord> vertices);

}  // namespace thbfit::detail
