#pragma once

#include <span>

#include "read/shapes.hpp"

namespace thbfit::detail {

/// Programs write z = 0 for what has no height. This tells, for each shape, whether it lies wholly
/// at 0 and is such linework, rather than a contour or a shore. That is so if
///
/// - nothing has another height, or the other heights come nowhere near 0;
/// - it crosses a line at another height; or
/// - it is a drawing's frame.
std::vector<bool> find_flat_linework(std::span<const Shape> shapes);

}  // namespace thbfit::detail
