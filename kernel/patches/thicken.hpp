#pragma once

// The solid between a sheet and its offset. The offset of a spline is no spline, so it is fitted on
// the sheet's mesh, refined until it is close. With both on that mesh, their edges have the same
// knots, and the wall between two of them is exactly a ruled face.

#include "support/workers.hpp"
#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// Throws OptionError, with the limit, if the offset would fold or meet the sheet's other parts.
void check_thickness(const Surface& surface, double thickness, const Workers& workers);

/// The surface and its offset, each with three components, on one mesh. Throws as
/// `check_thickness`.
std::pair<Surface, Surface> offset_pair(const Surface& surface, double thickness,
                                        const Workers& workers);

/// Joins two quilts of one topology, of which the first has its borders. `is_along_normals` tells
/// on which side of the first the second lies.
Quilt solid_between(Quilt first, Quilt second, bool is_along_normals);

}  // namespace thbfit::detail
