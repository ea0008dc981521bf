#pragma once

#include <cstdint>
#include <vector>

#include "spline/axis.hpp"
#include "support/buffer.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// The cells [i0, i1) x [j0, j1) of one level.
struct CellRange {
  int i0 = 0;
  int i1 = 0;
  int j0 = 0;
  int j1 = 0;
};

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
  /// The cell's extent on the finest level.
  [[nodiscard]] CellRange ticks() const {
    const int shift = finest_level - level;
    return {i << shift, (i + 1) << shift, j << shift, (j + 1) << shift};
  }
};

/// A hierarchical mesh: a quadtree under each cell of the first grid. Memory follows the cells
/// that exist. Cells are only added, so their numbers are stable, and a parent precedes its
/// children. Positions are local to the axes.
class Mesh {
 public:
  Mesh(Axis x, Axis y);

  [[nodiscard]] const Axis& x() const { return x_; }
  [[nodiscard]] const Axis& y() const { return y_; }
  [[nodiscard]] Point2 origin() const { return {x_.origin(), y_.origin()}; }
  [[nodiscard]] int size() const { return static_cast<int>(cells_.size()); }
  [[nodiscard]] int roots() const { return x_.cells(0) * y_.cells(0); }
  [[nodiscard]] const Cell& operator[](int id) const { return cells_[id]; }
  /// The number of levels that have a cell in the domain.
  [[nodiscard]] int levels() const;

  [[nodiscard]] Box box(int level, const CellRange& range) const {
    return {{x_.line(level, range.i0), y_.line(level, range.j0)},
            {x_.line(level, range.i1), y_.line(level, range.j1)}};
  }
  [[nodiscard]] Box box(int id) const {
    const Cell& c = cells_[id];
    return box(c.level, {c.i, c.i + 1, c.j, c.j + 1});
  }

  /// Cell (i, j) of a level if it exists, or else the leaf that covers it.
  [[nodiscard]] int find(int level, int i, int j) const {
    int id = ((j >> level) * x_.cells(0)) + (i >> level);
    for (int shift = level - 1; shift >= 0 && !cells_[id].is_leaf(); --shift) {
      id = cells_[id].children + ((i >> shift) & 1) + (2 * ((j >> shift) & 1));
    }
    return id;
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
  void set_inside(int id, bool inside) { cells_[id].inside = inside; }

 private:
  Axis x_;
  Axis y_;
  Buffer<Cell> cells_;
};

}  // namespace thbfit::detail
