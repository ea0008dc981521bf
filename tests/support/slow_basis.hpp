#pragma once

// THB-splines straight from Definitions 1 and 2 of the paper, on dense grids. It shares no code
// with the library, and reads SurfaceData as docs/model-format.md describes it.

#include <vector>

#include "support/samples.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::test {

/// B-spline `index` on a full knot vector, or a derivative of it, by the Cox-de Boor recursion.
double bspline(const std::vector<double>& knots, int degree, int index, double x,
               int derivative = 0);

class SlowBasis {
 public:
  struct Mother {
    int level = 0;
    int i = 0;
    int j = 0;
  };

  explicit SlowBasis(const SurfaceData& data);

  /// In the order of SurfaceData::coefficients.
  [[nodiscard]] const std::vector<Mother>& mothers() const { return mothers_; }
  [[nodiscard]] const std::vector<double>& knots_x(int level) const { return levels_[level].x; }
  [[nodiscard]] const std::vector<double>& knots_y(int level) const { return levels_[level].y; }

  /// Coefficients on the finest level, row by row.
  using Net = std::vector<std::vector<double>>;

  /// The sum of the truncated functions, each truncated on its own, times the coefficients.
  [[nodiscard]] Net combine(const std::vector<double>& coefficients) const;
  [[nodiscard]] double value(const Net& net, Point2 p, int du = 0, int dv = 0) const;

 private:
  struct Level {
    std::vector<double> x;
    std::vector<double> y;
    /// [j][i]: the cell is in this level's region; it is also in the next one's.
    std::vector<std::vector<bool>> exists;
    std::vector<std::vector<bool>> split;
  };

  [[nodiscard]] bool covers(const std::vector<std::vector<bool>>& cells, int i, int j) const;
  [[nodiscard]] Net truncated(const Mother& mother) const;

  Degree degree_;
  std::vector<Level> levels_;
  std::vector<Mother> mothers_;
};

/// A height field on a box with random degrees, first grid, hierarchy and coefficients.
SurfaceData random_surface(Random& random);

}  // namespace thbfit::test
