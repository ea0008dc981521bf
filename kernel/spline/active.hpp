#pragma once

// A finished THB-spline needs no `Basis`, which takes 250 bytes a coefficient. Its active functions
// follow from the rows of the mesh, and its B-spline coefficients on each cell from one descent:
// subdivide those of the parent, and overwrite the active ones.

#include <functional>
#include <span>
#include <vector>

#include "spline/mesh.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// A cell of the first grid, or the four children of a cell, with the B-splines of their level.
struct Family {
  /// The first cell.
  CellIndex cell;
  /// Of the B-splines.
  int columns = 0;
  int rows = 0;

  static Family of_root(const Mesh& mesh, int root) {
    return {{0, mesh[root].i, mesh[root].j}, mesh.x().order(), mesh.y().order()};
  }
  static Family under(const Mesh& mesh, int parent) {
    const Cell& own = mesh[parent];
    return {{own.level + 1, 2 * own.i, 2 * own.j}, mesh.x().order() + 1, mesh.y().order() + 1};
  }
  [[nodiscard]] int size() const { return columns * rows; }
};

/// The coefficients of a family's B-splines, row by row.
using FamilyValues = std::array<double, static_cast<std::size_t>(max_order + 1) * (max_order + 1)>;

/// Calls `visit(place in the family, place on the child)` for each B-spline on child k.
template <class Visit>
void for_each_on_child(const Mesh& mesh, int k, const Visit& visit) {
  const int columns = mesh.x().order();
  for (int b = 0; b < mesh.y().order(); ++b) {
    for (int a = 0; a < columns; ++a) {
      visit(((b + (k >> 1)) * (columns + 1)) + a + (k & 1), (b * columns) + a);
    }
  }
}

/// The active functions of a whole mesh, numbered by level, then row, then column.
class ActiveFunctions {
 public:
  explicit ActiveFunctions(const Mesh& mesh);

  [[nodiscard]] std::size_t size() const { return size_; }
  /// Those that do not vanish on the domain.
  [[nodiscard]] std::size_t live_count() const { return live_count_; }

  /// Calls `visit(place in the family, number)` for each that belongs to a family.
  template <class Visit>
  void for_each_in(const Family& family, const Visit& visit) const {
    const auto [level, i, j] = family.cell;
    const std::vector<Row>& rows = levels_[level];
    for (auto row = std::ranges::lower_bound(rows, j, {}, &Row::j);
         row != rows.end() && row->j < j + family.rows; ++row) {
      for (auto run = std::ranges::upper_bound(row->runs, i, {}, &Run::end);
           run != row->runs.end() && run->begin < i + family.columns; ++run) {
        for (int f = std::max(run->begin, i); f < std::min(run->end, i + family.columns); ++f) {
          visit(((row->j - j) * family.columns) + f - i, row->first + run->first + f - run->begin);
        }
      }
    }
  }

 private:
  /// The columns [begin, end), and the place of the first in its row.
  struct Run {
    int begin = 0;
    int end = 0;
    std::uint32_t first = 0;
  };
  struct Row {
    int j = 0;
    std::vector<Run> runs{};
    std::size_t first = 0;
    std::uint32_t size = 0;
    std::uint32_t live = 0;
  };
  struct CellRow;

  static void scan(const Axis& x, int level, std::span<const CellRow> support, Row& row);
  void add_level(const Mesh& mesh, std::span<const CellRow> cells);

  std::vector<std::vector<Row>> levels_;
  std::size_t size_ = 0;
  std::size_t live_count_ = 0;
};

/// Calls `visit(cell, values)` on several threads, with the coefficients of the B-splines on each
/// cell for one component of a spline. On a cell that is split, those of functions that lie wholly
/// on split cells mean nothing.
void descend(const Mesh& mesh, const ActiveFunctions& active, std::span<const double> coefficients,
             int component, const std::function<void(int, const Polynomial&)>& visit);

}  // namespace thbfit::detail
