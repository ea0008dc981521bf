#include "fit/compact/knot_lines.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

/// A line is taken to run on for about this many cells, which is half the side of a usual face.
constexpr int stretch = 16;

/// The line through the cells `across` of a level, where it passes the cell `along`.
std::uint64_t key_of(int level, int direction, int across, int along) {
  return (static_cast<std::uint64_t>(across) << 33U) |
         (static_cast<std::uint64_t>((along + stretch) / stretch) << 6U) |
         static_cast<std::uint64_t>((2 * level) + direction);
}

}  // namespace

void KnotLines::update(const Mesh& mesh) {
  for (int id = std::max(known_cells_, mesh.roots()); id < mesh.size(); id += 4) {
    const Cell& parent = mesh[mesh[id].parent];
    if (parent.inside) add({parent.level, parent.i, parent.j});
  }
  known_cells_ = mesh.size();
}

void KnotLines::add(const CellIndex& cell) {
  for (const int offset : {-stretch / 2, stretch / 2}) {
    ++stretches_[key_of(cell.level, 0, cell.i, cell.j + offset)];
    ++stretches_[key_of(cell.level, 1, cell.j, cell.i + offset)];
  }
}

int KnotLines::fewest_users(const CellIndex& split) const {
  return std::min(stretches_.at(key_of(split.level, 0, split.i, split.j)),
                  stretches_.at(key_of(split.level, 1, split.j, split.i)));
}

int KnotLines::added_by(int level, const CellRange& cells) const {
  int count = 0;
  for (int i = cells.i0; i < cells.i1; ++i) {
    count += stretches_.contains(key_of(level, 0, i, cells.j0)) ? 0 : 1;
  }
  for (int j = cells.j0; j < cells.j1; ++j) {
    count += stretches_.contains(key_of(level, 1, j, cells.i0)) ? 0 : 1;
  }
  return count;
}

}  // namespace thbfit::detail
