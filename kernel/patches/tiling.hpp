#pragma once

#include <vector>

#include "spline/mesh.hpp"
#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// Disjoint rectangles, in ticks, that cover the cells of the domain.
/// Throws OptionError if a `single` patch would be too large.
std::vector<CellRange> tile(const Mesh& mesh, Layout layout);

/// The control points of the `merged` layout, with a face counting as 150 of them.
double merged_cost(const Mesh& mesh);

/// The distinct mesh lines, in ticks, of some leaves.
struct TickLines {
  std::vector<int> x;
  std::vector<int> y;
};
TickLines lines_of(const Mesh& mesh, const std::vector<int>& leaves);

}  // namespace thbfit::detail
