#pragma once

// Parameter correction: where on a surface a point belongs. Sites are in the surface's (u, v).

#include <optional>

#include "spline/jet.hpp"
#include "surface_state.hpp"

namespace thbfit::detail {

/// The site (x, y), near `start` and within the box, and the height z at which
/// shape + z * normals is the point.
Point3 height_over(const Piecewise& shape, const Piecewise& normals, const Box& box, Point2 start,
                   const Point3& point);

/// Walks from a site to one that is locally nearest to the point, whatever the domain.
Point2 foot_on(const Piecewise& spline, Point2 start, const Point3& point);

/// Walks from a site in the domain to one that is locally nearest to the point.
Point2 nearest_site(const SurfaceState& surface, Point2 start, const Point3& point);

/// A point in the domain where a surface has turned against the normals, if a search finds one.
std::optional<Point3> find_fold(const SurfaceState& surface, const Piecewise& normals);

}  // namespace thbfit::detail
