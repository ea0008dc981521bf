#pragma once

// From polygons as people give them to clean ones.

#include <vector>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// The union of the polygons, as connected parts with simple, oriented rings.
/// Throws InputError, naming the place, for a ring that crosses itself or a stray hole.
std::vector<Polygon> unite(const std::vector<Polygon>& parts);

/// Sorts rings into outlines and holes by how deeply they nest.
std::vector<Polygon> nest(const std::vector<Ring>& rings);

}  // namespace thbfit::detail
