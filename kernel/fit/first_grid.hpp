#pragma once

#include "spline/mesh.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

/// Nearly square cells over a box: about 256, or fewer if each would have under 32 points.
Grid medium_grid(const Box& box, std::size_t points);

/// Grids of nearly square cells for a box of this ratio of width to height, the coarsest first.
/// Halving them gives cells of all sizes, in steps of about a tenth.
std::vector<Grid> coarse_grids(double aspect);

/// The fewest cells over a box that are nearly square.
Grid smallest_grid(const Box& box);

/// The mesh of level 0 over a box: from `options.knots` if it is set, and else from `grid`.
Mesh first_mesh(const Box& box, const Options& options, Grid grid, Degree degree);

}  // namespace thbfit::detail
