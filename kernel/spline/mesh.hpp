#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "support/buffer.hpp"
#include "support/power_form.hpp"
#include "thbfit/geometry.hpp"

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
  std::shared_ptr<const std::vector<CellMatrices>> table_;
};

/// The cells [i0, i1) x [j0, j1) of one level.
struct CellRange {
  int i0 = 0;
  int i1 = 0;
  int j0 = 0;
  int j1 = 0;

  [[nodiscard]] bool meets(const CellRange& other) const {
    return std::max(i0, other.i0) < std::min(i1, other.i1) &&
           std::max(j0, other.j0) < std::min(j1, other.j1);
  }
  [[nodiscard]] bool holds(const CellRange& other) const {
    return i0 <= other.i0 && other.i1 <= i1 && j0 <= other.j0 && other.j1 <= j1;
  }
  /// The extent on the finest level, if these are cells of that one.
  [[nodiscard]] CellRange ticks(int level) const {
    const int shift = finest_level - level;
    return {i0 << shift, i1 << shift, j0 << shift, j1 << shift};
  }
};

/// The cells of the first grid that meet a range of ticks.
inline CellRange roots_under(const CellRange& ticks) {
  return {ticks.i0 >> finest_level, ((ticks.i1 - 1) >> finest_level) + 1, ticks.j0 >> finest_level,
          ((ticks.j1 - 1) >> finest_level) + 1};
}

/// A cell of some level, which need not exist.
struct CellIndex {
  int level = 0;
  int i = 0;
  int j = 0;
};

struct Cell {
  int i = 0;
  int j = 0;
  int parent = -1;
  /// The first of four children, ordered by (j, i); -1 for a leaf.
  int children = -1;
  std::uint8_t level = 0;
  /// Whether the cell meets the domain.
  bool inside = true;

  [[nodiscard]] bool is_leaf() const { return children < 0; }
  [[nodiscard]] CellRange range() const { return {i, i + 1, j, j + 1}; }
  [[nodiscard]] CellRange ticks() const { return range().ticks(level); }
};

/// A hierarchical mesh: a quadtree under each cell of the first grid. Memory follows the cells
/// that exist. Cells are only added, so their numbers are stable, and a parent precedes its
/// children. Positions are local to the axes.
class Mesh {
 public:
  Mesh(const Axis& x, const Axis& y);
  /// Has only the cells of the first grid that meet a window of ticks.
  Mesh(Axis x, Axis y, const CellRange& window);

  [[nodiscard]] const Axis& x() const { return x_; }
  [[nodiscard]] const Axis& y() const { return y_; }
  [[nodiscard]] Point2 origin() const { return {x_.origin(), y_.origin()}; }
  [[nodiscard]] int size() const { return static_cast<int>(cells_.size()); }
  [[nodiscard]] int roots() const { return (roots_.i1 - roots_.i0) * (roots_.j1 - roots_.j0); }
  /// In ticks.
  [[nodiscard]] const CellRange& window() const { return window_; }
  [[nodiscard]] const Cell& operator[](int id) const { return cells_[id]; }
  /// The number of levels that have a cell in the domain.
  [[nodiscard]] int levels() const;

  [[nodiscard]] Box box(int level, const CellRange& range) const {
    return {{x_.line(level, range.i0), y_.line(level, range.j0)},
            {x_.line(level, range.i1), y_.line(level, range.j1)}};
  }
  [[nodiscard]] Box box(int id) const { return box(cells_[id].level, cells_[id].range()); }

  /// The cells of its level under a B-spline.
  [[nodiscard]] CellRange support(int level, int i, int j) const {
    return {x_.first_cell(i), x_.end_cell(level, i), y_.first_cell(j), y_.end_cell(level, j)};
  }

  /// Cell (i, j) of a level if it exists, or else the leaf that covers it.
  [[nodiscard]] int find(int level, int i, int j) const {
    int id = (((j >> level) - roots_.j0) * (roots_.i1 - roots_.i0)) + (i >> level) - roots_.i0;
    for (int shift = level - 1; shift >= 0 && !cells_[id].is_leaf(); --shift) {
      id = cells_[id].children + ((i >> shift) & 1) + (2 * ((j >> shift) & 1));
    }
    return id;
  }

  /// Calls `visit(i, j)`, row by row, for the cells of a level within `margin` cells of a range.
  template <class Visit>
  void for_each_in(int level, const CellRange& range, int margin, const Visit& visit) const {
    const int i_end = std::min(range.i1 + margin, roots_.i1 << level);
    const int j_end = std::min(range.j1 + margin, roots_.j1 << level);
    for (int j = std::max(range.j0 - margin, roots_.j0 << level); j < j_end; ++j) {
      for (int i = std::max(range.i0 - margin, roots_.i0 << level); i < i_end; ++i) visit(i, j);
    }
  }

  /// The leaf that holds a position, or the nearest one.
  [[nodiscard]] int locate(Point2 p) const {
    return find(finest_level, x_.tick(p.x), y_.tick(p.y));
  }

  /// The leaves that overlap a range of ticks.
  [[nodiscard]] std::vector<int> leaves_in(const CellRange& ticks) const;

  /// The cells that are split, each after its parent.
  [[nodiscard]] std::vector<CellIndex> splits() const;

  /// Adds the four children of a leaf and returns the first.
  int split(int id);
  void reserve(std::size_t cells) { cells_.reserve(cells); }
  void set_inside(int id, bool inside) { cells_[id].inside = inside; }

 private:
  Axis x_;
  Axis y_;
  CellRange window_;
  CellRange roots_;
  Buffer<Cell> cells_;
};

/// In a STEP file, a face takes as much room as this many control points.
inline constexpr double face_cost = 150;

}  // namespace thbfit::detail
