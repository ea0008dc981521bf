#include "fit/compact/pruning.hpp"

#include "fit/compact/knot_lines.hpp"

namespace thbfit::detail {

std::optional<std::vector<CellIndex>> pruned_splits(const Mesh& mesh, const Pruning& pruning) {
  KnotLines lines;
  lines.update(mesh);
  const auto strip_of = [&](int id) {
    const Point2 centre = mesh.box(id).centre();
    const bool is_wide = mesh.x().length() > 1.001 * mesh.y().length();
    const double share = is_wide ? centre.x / mesh.x().length() : centre.y / mesh.y().length();
    // The margins keep rounding from deciding a tie.
    return static_cast<int>((share * pruning.strips) + 1e-9);
  };
  std::vector<CellIndex> splits;
  bool is_pruned = false;
  for (int id = 0; id < mesh.size(); ++id) {
    const Cell& cell = mesh[id];
    if (cell.is_leaf() || !cell.inside) continue;
    bool is_last = true;
    for (int k = 0; k < 4; ++k) is_last = is_last && mesh[cell.children + k].is_leaf();
    const CellIndex index{cell.level, cell.i, cell.j};
    if (is_last && strip_of(id) == pruning.strip && lines.fewest_users(index) <= pruning.users) {
      is_pruned = true;
    } else {
      splits.push_back(index);
    }
  }
  if (!is_pruned) return std::nullopt;
  return splits;
}

}  // namespace thbfit::detail
