#include "spline/mesh.hpp"

#include <utility>

namespace thbfit::detail {

Mesh::Mesh(Axis x, Axis y) : x_(std::move(x)), y_(std::move(y)) {
  cells_.reserve(roots());
  for (int j = 0; j < y_.cells(0); ++j) {
    for (int i = 0; i < x_.cells(0); ++i) cells_.push_back({.i = i, .j = j});
  }
}

int Mesh::levels() const {
  int deepest = 0;
  for (const Cell& cell : cells_) {
    if (cell.inside) deepest = std::max<int>(deepest, cell.level);
  }
  return deepest + 1;
}

std::vector<int> Mesh::leaves_in(const CellRange& ticks) const {
  std::vector<int> open;
  for (int j = ticks.j0 >> finest_level; j <= (ticks.j1 - 1) >> finest_level; ++j) {
    for (int i = ticks.i0 >> finest_level; i <= (ticks.i1 - 1) >> finest_level; ++i) {
      open.push_back(find(0, i, j));
    }
  }
  std::vector<int> leaves;
  while (!open.empty()) {
    const int id = open.back();
    open.pop_back();
    const CellRange own = cells_[id].ticks();
    if (own.i1 <= ticks.i0 || own.i0 >= ticks.i1 || own.j1 <= ticks.j0 || own.j0 >= ticks.j1) {
      continue;
    }
    if (cells_[id].is_leaf()) {
      leaves.push_back(id);
    } else {
      for (int k = 0; k < 4; ++k) open.push_back(cells_[id].children + k);
    }
  }
  return leaves;
}

std::vector<CellIndex> Mesh::splits() const {
  std::vector<CellIndex> result;
  for (const Cell& cell : cells_) {
    if (!cell.is_leaf()) result.push_back({cell.level, cell.i, cell.j});
  }
  return result;
}

int Mesh::split(int id) {
  const int first = size();
  cells_[id].children = first;
  const Cell parent = cells_[id];
  for (int k = 0; k < 4; ++k) {
    cells_.push_back({.i = (2 * parent.i) + (k & 1),
                      .j = (2 * parent.j) + (k >> 1),
                      .parent = id,
                      .level = static_cast<std::uint8_t>(parent.level + 1),
                      .inside = parent.inside});
  }
  return first;
}

}  // namespace thbfit::detail
