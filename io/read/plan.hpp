#pragma once

// Lines and faces as seen from above.

#include "read/shapes.hpp"
#include "read/source.hpp"

namespace thbfit::detail {

Ring plan_of(const Line& line);

double area_of(const Ring& ring);

/// The ground that the triangles cover. Throws InputError, without the file's name.
std::vector<Polygon> ground_under(const PointFile& tin);

/// The same for the meshes among some shapes, with the source named in a complaint.
std::vector<Polygon> ground_under(const Source& source, std::span<const Shape> shapes);

}  // namespace thbfit::detail
