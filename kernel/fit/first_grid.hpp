#pragma once

#include <vector>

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

// Which first grid promises the fewest control points (docs/method.md).
//
// Cells halve, so on ground that is about equally rough all over, the first grid decides whether
// the finest cells are just small enough or nearly twice too small. Local polynomials tell the size
// of cell that each place needs, and that gives the number of cells for any first grid.

struct Cloud;

class GridForecast {
 public:
  /// A cloud has all the points of some cells of a level, which are this share of the survey.
  struct Coverage {
    int level = 0;
    double share = 1;
  };

  /// The cloud is ordered for the mesh, whose first grid is uniform.
  GridForecast(const Cloud& cloud, const Mesh& mesh, Coverage coverage, double tolerance,
               bool is_smooth);

  /// In proportion to the control points that a uniform first grid of this many cells leads to.
  [[nodiscard]] double cost(Grid grid) const;

 private:
  /// Areas are shares of the mesh's box.
  struct Region {
    double area = 0;
    /// That of the cells that it needs.
    double cell_area = 0;
  };

  std::vector<Region> regions_;
  /// One for each site where they are too few to tell.
  double unknown_cells_ = 0;
};

}  // namespace thbfit::detail
