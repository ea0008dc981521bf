#include "spline/active.hpp"

#include <utility>

#include "spline/basis.hpp"

namespace thbfit::detail {
namespace {

/// The subtrees under a cell go to different threads until there are about so many.
constexpr std::size_t shared_subtrees = 256;

template <class P, class Q>
FamilyValues subdivided(const Mesh& mesh, int cell, const Polynomial& values, P p, Q q) {
  const auto& along_x = mesh.x().matrices(mesh[cell].level, mesh[cell].i).to_child;
  const auto& along_y = mesh.y().matrices(mesh[cell].level, mesh[cell].j).to_child;
  FamilyValues half;
  for (int b = 0; b <= q; ++b) {
    for (int a = 0; a <= p + 1; ++a) {
      const Functional& weights = a == 0 ? along_x[0][0] : along_x[1][a - 1];
      double sum = 0;
      for (int k = 0; k <= p; ++k) sum += weights[k] * values[(b * (p + 1)) + k];
      half[(b * (p + 2)) + a] = sum;
    }
  }
  FamilyValues result;
  for (int b = 0; b <= q + 1; ++b) {
    const Functional& weights = b == 0 ? along_y[0][0] : along_y[1][b - 1];
    for (int a = 0; a <= p + 1; ++a) {
      double sum = 0;
      for (int k = 0; k <= q; ++k) sum += weights[k] * half[(k * (p + 2)) + a];
      result[(b * (p + 2)) + a] = sum;
    }
  }
  return result;
}

}  // namespace

/// The cells of one row of a level, by column.
struct ActiveFunctions::CellRow {
  int j = 0;
  std::vector<Cell> cells;
};

ActiveFunctions::ActiveFunctions(const Mesh& mesh) {
  std::vector<CellRow> rows;
  for (int j = 0; j < mesh.y().cells(0); ++j) {
    const Cell* const first = &mesh[mesh.find(0, 0, j)];
    rows.push_back({j, {first, first + mesh.x().cells(0)}});
  }
  while (!rows.empty()) {
    add_level(mesh, rows);
    std::vector<CellRow> finer(2 * rows.size());
    Workers().for_each(rows.size(), 64, [&](std::size_t k) {
      const std::vector<Cell> cells = std::move(rows[k].cells);
      const std::size_t splits = std::ranges::count_if(cells, std::not_fn(&Cell::is_leaf));
      for (const int up : {0, 1}) {
        CellRow& row = finer[(2 * k) + up];
        row.j = (2 * rows[k].j) + up;
        row.cells.reserve(2 * splits);
        for (const Cell& cell : cells) {
          if (cell.is_leaf()) continue;
          row.cells.push_back(mesh[cell.children + (2 * up)]);
          row.cells.push_back(mesh[cell.children + (2 * up) + 1]);
        }
      }
    });
    std::erase_if(finer, [](const CellRow& row) { return row.cells.empty(); });
    rows = std::move(finer);
  }
}

/// A function is active if all cells of its support exist, and one is a leaf.
void ActiveFunctions::scan(const Axis& x, int level, std::span<const CellRow> support, Row& row) {
  std::array<std::size_t, max_order> next{};
  int start = 0;
  int last = -1;
  int last_leaf = -1;
  int last_inside = -1;
  for (const Cell& column : support[0].cells) {
    bool is_whole = true;
    for (std::size_t k = 0; k < support.size() && is_whole; ++k) {
      const std::vector<Cell>& cells = support[k].cells;
      while (next[k] + 1 < cells.size() && cells[next[k]].i < column.i) ++next[k];
      const Cell& cell = cells[next[k]];
      is_whole = cell.i == column.i;
      if (!cell.is_leaf()) continue;
      last_leaf = column.i;
      if (cell.inside) last_inside = column.i;
    }
    if (!is_whole) continue;
    if (std::exchange(last, column.i) != column.i - 1) start = column.i;
    const int end = column.i + (column.i + 1 == x.cells(level) ? x.order() : 1);
    for (int f = column.i; f < end; ++f) {
      if (x.first_cell(f) < start || x.first_cell(f) > last_leaf) continue;
      if (row.runs.empty() || row.runs.back().end != f) row.runs.push_back({f, f, row.size});
      ++row.runs.back().end;
      ++row.size;
      row.live += static_cast<int>(x.first_cell(f) <= last_inside);
    }
  }
}

void ActiveFunctions::add_level(const Mesh& mesh, std::span<const CellRow> cells) {
  const int level = static_cast<int>(levels_.size());
  const Axis& y = mesh.y();
  std::vector<Row>& rows = levels_.emplace_back();
  std::vector<std::span<const CellRow>> supports;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const int j = cells[k].j;
    for (int f = j; f < j + (j + 1 == y.cells(level) ? y.order() : 1); ++f) {
      const std::size_t below = j - y.first_cell(f);
      if (below > k || cells[k - below].j != y.first_cell(f)) continue;
      rows.push_back({f});
      supports.push_back(cells.subspan(k - below, below + 1));
    }
  }
  Workers().for_each(rows.size(), 64,
                     [&](std::size_t k) { scan(mesh.x(), level, supports[k], rows[k]); });
  for (Row& row : rows) {
    row.first = size_;
    size_ += row.size;
    live_count_ += row.live;
  }
}

void descend(const Mesh& mesh, const ActiveFunctions& active, std::span<const double> coefficients,
             int component, const std::function<void(int, const Polynomial&)>& visit) {
  const std::size_t components = coefficients.size() / active.size();
  const auto overwrite = [&](const Family& family, double* values) {
    active.for_each_in(family, [&](int place, std::size_t number) {
      values[place] = coefficients[(number * components) + component];
    });
  };
  const auto down = [&](const auto& self, int cell, const Polynomial& values,
                        std::size_t peers) -> void {
    visit(cell, values);
    if (mesh[cell].is_leaf()) return;
    FamilyValues family;
    with_degrees(mesh.x().degree(), mesh.y().degree(),
                 [&](auto p, auto q) { family = subdivided(mesh, cell, values, p, q); });
    overwrite(Family::under(mesh, cell), family.data());
    Workers().for_each(4, peers < shared_subtrees ? 1 : 4, [&](std::size_t child) {
      const int k = static_cast<int>(child);
      Polynomial own;
      for_each_on_child(mesh, k, [&](int from, int to) { own[to] = family[from]; });
      self(self, mesh[cell].children + k, own, std::min(4 * peers, shared_subtrees));
    });
  };
  const bool is_small = std::cmp_less(mesh.size(), 16 * shared_subtrees);
  const std::size_t roots = mesh.roots();
  Workers().for_each(roots, is_small ? roots : 1 + (roots / shared_subtrees), [&](std::size_t k) {
    const int root = static_cast<int>(k);
    Polynomial values{};
    overwrite(Family::of_root(mesh, root), values.data());
    down(down, root, values, is_small ? shared_subtrees : roots);
  });
}

}  // namespace thbfit::detail
