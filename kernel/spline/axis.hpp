#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "support/power_form.hpp"

namespace thbfit::detail {

/// Levels run from 0 to this. A cell of this level is a "tick".
inline constexpr int finest_level = 20;
/// The most cells of a first grid along one axis, which keeps tick numbers within an int.
inline constexpr int max_grid = 2000;

/// How the degree + 1 B-splines on one cell convert to other bases.
struct CellMatrices {
  /// [k][a]: the coefficient of s^k in B-spline a, where s runs from -1 to 1 across the cell.
  AxisMatrix to_power{};
  /// [half][a][b]: the weight of this cell's coefficient b in coefficient a of that half.
  std::array<AxisMatrix, 2> to_child{};
};

/// `cells` + 1 evenly spaced lines from `low` to `high`.
std::vector<double> uniform_breaks(double low, double high, int cells);

/// The nested, clamped spline spaces along one direction; each level halves the cells of the last.
///
/// Cell i of a level carries B-splines i .. i + degree, so B-spline f spans lines f - degree ..
/// f + 1. Positions are local, measured from the first line, so that far-off data loses no digits.
class Axis {
 public:
  /// `breaks` are the lines of level 0: strictly increasing, in the coordinates of the data.
  Axis(std::vector<double> breaks, int degree);

  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] int order() const { return degree_ + 1; }
  [[nodiscard]] const std::vector<double>& breaks() const { return breaks_; }
  [[nodiscard]] double origin() const { return breaks_.front(); }
  [[nodiscard]] double length() const { return local_.back(); }
  [[nodiscard]] int cells(int level) const { return roots_ << level; }

  /// The position of a line. Indices past either end repeat that end, as clamped knots do.
  [[nodiscard]] double line(int level, int index) const {
    if (index <= 0) return 0;
    if (index >= cells(level)) return length();
    const int root = index >> level;
    const double fraction = (index - (root << level)) / static_cast<double>(1 << level);
    return local_[root] + ((local_[root + 1] - local_[root]) * fraction);
  }

  /// The finest cell that holds a position; the first or last one for a position outside.
  [[nodiscard]] int tick(double position, double bias = 0) const {
    const double ticks =
        bias + (uniform_ ? position * ticks_per_unit_ : non_uniform_ticks(position));
    return ticks > 0 ? static_cast<int>(std::min(ticks, cells(finest_level) - 1.0)) : 0;
  }

  /// The cells under B-spline `function`, as the range [first_cell, end_cell).
  [[nodiscard]] int first_cell(int function) const { return std::max(function - degree_, 0); }
  [[nodiscard]] int end_cell(int level, int function) const {
    return std::min(function + 1, cells(level));
  }

  /// The mean of a B-spline's inner knots: its coefficient in the position itself.
  [[nodiscard]] double greville(int level, int function) const {
    double sum = 0;
    for (int k = 0; k < degree_; ++k) sum += line(level, function - k);
    return sum / degree_;
  }

  [[nodiscard]] const CellMatrices& matrices(int level, int cell) const;

 private:
  [[nodiscard]] double non_uniform_ticks(double position) const;

  std::vector<double> breaks_;
  std::vector<double> local_;
  int degree_;
  int roots_;
  bool uniform_;
  double ticks_per_unit_;
  /// Levels 0 to 4 in full. Every other cell has the matrices of one of these.
  std::vector<CellMatrices> table_;
};

}  // namespace thbfit::detail
