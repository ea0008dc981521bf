#pragma once

#include "spline/mesh.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

/// About `cells` nearly square cells over a box.
Grid square_grid(const Box& box, double cells);

/// The fewest cells over a box that are nearly square.
Grid smallest_grid(const Box& box);

/// The mesh of level 0 over a box: from `options.knots` if it is set, and else from `grid`.
Mesh first_mesh(const Box& box, const Options& options, Grid grid, Degree degree);

}  // namespace thbfit::detail
