#pragma once

// Which first grid promises the fewest control points (docs/method.md).
//
// Cells halve, so on ground that is about equally rough all over, the first grid decides whether
// the finest cells are just small enough or nearly twice too small. Local polynomials tell the size
// of cell that each place needs, and that gives the number of cells for any first grid.

#include <vector>

#include "points/cloud.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

class GridForecast {
 public:
  /// The cloud is ordered for the mesh, whose first grid is uniform.
  GridForecast(const Cloud& cloud, const Mesh& mesh, double tolerance, bool is_smooth);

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
