#pragma once

#include <span>

#include "read/shapes.hpp"

namespace thbfit::detail {

/// Cuts a polygon in space into triangles, which keep its direction. `face` holds positions in
/// `points`. A convex polygon becomes a fan from its first corner, and so does one that crosses
/// itself, has over 1000 corners, or names a point that is not there.
void triangulate_face(std::span<const Point3> points, std::span<const std::uint32_t> face,
                      std::vector<Corners>& triangles);

}  // namespace thbfit::detail
