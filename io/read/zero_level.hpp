#pragma once

#include <span>

#include "read/shapes.hpp"
#include "read/source.hpp"

namespace thbfit::detail {

/// Programs write z = 0 for what has no height. This tells, for each shape, whether it lies wholly
/// at 0 and is such linework, rather than a contour or a shore. That is so if
///
/// - nothing has another height, or the other heights come nowhere near 0;
/// - it crosses a line or the edge of a face at another height;
/// - it runs between spots that are far from 0; or
/// - it is a drawing's frame, or a small thing in the margin of one.
std::vector<bool> find_flat_linework(std::span<const Shape> shapes);

/// Whether such linework has a ring around all the rest that is no frame. Nothing tells whether
/// that is a boundary with no heights, or the toe of a heap on a floor at 0.
bool has_doubtful_ring(std::span<const Shape> shapes, const std::vector<bool>& is_flat);

/// Counts, in a note, the lines at 0 that are not such linework.
void note_contours_at_zero(const Source& source, std::span<const Shape> shapes,
                           const std::vector<bool>& is_flat, PointFile& file);

}  // namespace thbfit::detail
