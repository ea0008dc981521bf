#pragma once

// What the readers of LandXML's points and of its boundaries share.

#include "read/landxml_file.hpp"
#include "thbfit/read.hpp"

namespace thbfit::detail {

/// Sets the points and the triangles of a surface's `Definition`. Returns the number of points that
/// were left out, with their faces, for having no height.
std::size_t read_definition(const LandXmlFile& file, pugi::xml_node surface, PointFile& tin);

/// The role of a `Boundary`. Others, such as those of textures, do not bound the ground.
enum class BoundaryRole : std::uint8_t { outer, hole, island, other };
BoundaryRole role_of(pugi::xml_node boundary);

/// The ground within the boundaries of a surface; empty if it has none. The outline of the points
/// stands in for a missing outer one. Throws InputError, without the file's name, for rings that
/// make no domain.
std::vector<Polygon> bounded_ground(const LandXmlFile& file, pugi::xml_node surface,
                                    std::vector<Point3> points);

}  // namespace thbfit::detail
