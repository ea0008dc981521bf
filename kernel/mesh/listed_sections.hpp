#pragma once

#include "mesh/halfedge_mesh.hpp"

namespace thbfit::detail {

/// If the points, in the order of their rows, go round one closed curve after another: those
/// curves. Only that order tells apart the two sides of a thin and sparse section.
std::vector<std::vector<std::uint32_t>> listed_sections(std::span<const Point3> points,
                                                        std::span<const std::uint32_t> rows);

}  // namespace thbfit::detail
