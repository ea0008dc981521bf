#pragma once

#include <TopoDS_Shape.hxx>
#include <optional>
#include <vector>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// A line for each edge of a shape. It stays within a hundredth of the tolerance of a curved edge,
/// or with no tolerance within a hundred-thousandth of the shape's size.
std::vector<Line> lines_of(const TopoDS_Shape& edges, std::optional<double> tolerance);

}  // namespace thbfit::detail
