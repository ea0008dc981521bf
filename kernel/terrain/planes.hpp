#pragma once

#include "domain/areas.hpp"
#include "terrain/nodes.hpp"

namespace thbfit::detail {

/// Groups the triangles that are `wanted` into connected planes. A plane holds its nodes to well
/// within the tolerance of a CAD model.
Areas find_planes(const Nodes& nodes, const std::vector<bool>& wanted);

/// That margin.
double flatness_for(const Box& bounds);

}  // namespace thbfit::detail
