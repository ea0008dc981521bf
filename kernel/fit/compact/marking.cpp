#include "fit/compact/marking.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace thbfit::detail {
namespace {

/// A line is taken to run on for about this many cells, which is half the side of a usual face.
constexpr int stretch = 16;

/// The line through the cells `across` of a level, where it passes the cell `along`.
std::uint64_t line_key(int level, int direction, int across, int along) {
  return (static_cast<std::uint64_t>(across) << 33U) |
         (static_cast<std::uint64_t>((along + stretch) / stretch) << 6U) |
         static_cast<std::uint64_t>((2 * level) + direction);
}

/// A site with a greater excess needs its own block. Others wait if one is split beside them.
constexpr double far_off = 2.5;
/// A new knot line costs as much as this many splits.
constexpr int line_cost = 8;

/// A function must reach this share of its peak at the site.
constexpr double least_value = 0.25;

/// The cells to split, and what each is worth.
struct Block {
  int level = -1;
  CellRange cells;
  double merit = -1;
};

/// The cells of the level above that lie under the functions `first` to `last` of a level.
std::pair<int, int> parents_under(const Axis& axis, int level, int first, int last) {
  return {axis.first_cell(first) / 2, (axis.end_cell(level, last) + 1) / 2};
}

class Marker {
 public:
  Marker(const Space& space, std::span<const SiteMultiplier> multipliers, int max_levels,
         KnotLines& lines)
      : lines_(lines), mesh_(space.mesh()), max_levels_(max_levels), busy_(mesh_.size()) {
    for (const SiteMultiplier& m : multipliers) {
      multipliers_.emplace_back(key_of(mesh_, m.site.x, m.site.y), m);
    }
    std::ranges::stable_sort(multipliers_, {}, &Keyed::first);
  }

  /// `margin` is the width, in cells, of the margin around the block in which other sites wait.
  void mark(int leaf, Point2 site, int margin) {
    for (int cell = leaf, up = 0; cell >= 0 && up <= 2; cell = mesh_[cell].parent, ++up) {
      if (busy_[cell]) return;
    }
    Block best;
    for (int level = mesh_[leaf].level + 1; level >= 1 && consider(level, site, best); --level) {
    }
    if (best.level < 0) {
      // Near the side of a window, only finer functions fit in.
      const Cell& own = mesh_[leaf];
      if (own.level + 1 >= max_levels_ || mesh_.window().holds(ring_round(own))) return;
      best = {own.level, own.range()};
    }
    const CellRange& block = best.cells;
    mesh_.for_each_in(best.level, best.cells, margin, [&](int i, int j) {
      const int cell = mesh_.find(best.level, i, j);
      busy_[cell] = true;
      const bool in_block = i >= block.i0 && i < block.i1 && j >= block.j0 && j < block.j1;
      if (in_block && is_open(cell)) lines_.add(cells_.emplace_back(CellIndex{best.level, i, j}));
    });
  }

  [[nodiscard]] std::vector<CellIndex> cells() && { return std::move(cells_); }

 private:
  using Keyed = std::pair<std::uint64_t, SiteMultiplier>;

  /// The B-splines of one level at a site: the cell there, and their values along each axis.
  struct Sample {
    int i = 0;
    int j = 0;
    Functional x{};
    Functional y{};
  };

  [[nodiscard]] bool is_open(int cell) const { return mesh_[cell].is_leaf() && mesh_[cell].inside; }

  /// In ticks: the cells under all B-splines on a cell.
  [[nodiscard]] CellRange ring_round(const Cell& cell) const {
    const CellRange first = mesh_.support(cell.level, cell.i, cell.j);
    const CellRange last =
        mesh_.support(cell.level, cell.i + mesh_.x().degree(), cell.j + mesh_.y().degree());
    return CellRange{first.i0, last.i1, first.j0, last.j1}.ticks(cell.level);
  }

  [[nodiscard]] Sample sample(int level, Point2 p) const {
    const int i = site_tick(mesh_.x(), p.x) >> (finest_level - level);
    const int j = site_tick(mesh_.y(), p.y) >> (finest_level - level);
    const Frame frame(mesh_.box(level, {i, i + 1, j, j + 1}));
    return {i, j, values_at(mesh_.x().matrices(level, i), mesh_.x().degree(), frame.s(p.x)),
            values_at(mesh_.y().matrices(level, j), mesh_.y().degree(), frame.t(p.y))};
  }

  /// [b][a]: the sum of the multipliers times the function (at.i + a, at.j + b).
  [[nodiscard]] AxisMatrix slopes_along(int level, const Sample& at,
                                        const CellRange& window) const {
    const int p = mesh_.x().degree();
    const int q = mesh_.y().degree();
    std::vector<int> cells;
    mesh_.for_each_in(level - 1, window, 0, [&](int i, int j) {
      const int cell = mesh_.find(level - 1, i, j);
      if (std::ranges::find(cells, cell) == cells.end()) cells.push_back(cell);
    });
    AxisMatrix sums{};
    for (const int cell : cells) {
      const CellRange ticks = mesh_[cell].ticks();
      const std::uint64_t last = morton_key(mesh_, ticks.i1 - 1, ticks.j1 - 1);
      for (auto keyed = std::ranges::lower_bound(
               multipliers_, morton_key(mesh_, ticks.i0, ticks.j0), {}, &Keyed::first);
           keyed != multipliers_.end() && keyed->first <= last; ++keyed) {
        const Sample other = sample(level, keyed->second.site);
        const int di = at.i - other.i;
        const int dj = at.j - other.j;
        for (int b = std::max(-dj, 0); b <= q - std::max(dj, 0); ++b) {
          for (int a = std::max(-di, 0); a <= p - std::max(di, 0); ++a) {
            sums[b][a] += keyed->second.value * other.x[a + di] * other.y[b + dj];
          }
        }
      }
    }
    return sums;
  }

  /// The number of cells to split, each counting more if those above it must be split first.
  [[nodiscard]] int cost_of(int level, const CellRange& block) const {
    int cost = 0;
    mesh_.for_each_in(level, block, 0, [&](int i, int j) {
      const int cell = mesh_.find(level, i, j);
      if (is_open(cell)) cost += 1 + (2 * (level - mesh_[cell].level));
    });
    return cost;
  }

  /// Weighs the functions of a level over a site. Returns false if the space has them all.
  bool consider(int level, Point2 site, Block& best) const {
    const int p = mesh_.x().degree();
    const int q = mesh_.y().degree();
    const Sample at = sample(level, site);
    const auto under = [&](int a0, int a1, int b0, int b1) {
      const auto [i0, i1] = parents_under(mesh_.x(), level, at.i + a0, at.i + a1);
      const auto [j0, j1] = parents_under(mesh_.y(), level, at.j + b0, at.j + b1);
      return CellRange{i0, i1, j0, j1};
    };
    if (cost_of(level - 1, under(0, p, 0, q)) == 0) return false;
    if (level >= max_levels_) return true;
    const AxisMatrix slope = slopes_along(level, at, under(0, p, 0, q));
    const double peak = std::ranges::max(at.x) * std::ranges::max(at.y);
    for (int b = 0; b <= q; ++b) {
      for (int a = 0; a <= p; ++a) {
        const double value = at.x[a] * at.y[b];
        if (value < least_value * peak ||
            !mesh_.window().holds(mesh_.support(level, at.i + a, at.j + b).ticks(level))) {
          continue;
        }
        const int cost = cost_of(level - 1, under(a, a, b, b));
        if (cost == 0) continue;
        // Where there are no multipliers, the largest value decides.
        const double merit =
            ((slope[b][a] * slope[b][a]) + (1e-6 * value)) /
            (cost + 1 + (line_cost * lines_.added_by(level - 1, under(a, a, b, b))));
        if (merit > best.merit * (1 + 1e-4)) best = {level - 1, under(a, a, b, b), merit};
      }
    }
    return true;
  }

  KnotLines& lines_;
  const Mesh& mesh_;
  /// In the order of the sites, where each cell's lie together.
  std::vector<Keyed> multipliers_;
  int max_levels_;
  std::vector<bool> busy_;
  std::vector<CellIndex> cells_;
};

/// Rounds to coarse steps, so that the solver's last digits cannot change an order.
double coarsely(double value) { return std::exp2(std::floor(64 * std::log2(value)) / 64); }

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
    ++stretches_[line_key(cell.level, 0, cell.i, cell.j + offset)];
    ++stretches_[line_key(cell.level, 1, cell.j, cell.i + offset)];
  }
}

int KnotLines::fewest_users(const CellIndex& split) const {
  return std::min(stretches_.at(line_key(split.level, 0, split.i, split.j)),
                  stretches_.at(line_key(split.level, 1, split.j, split.i)));
}

int KnotLines::added_by(int level, const CellRange& cells) const {
  int count = 0;
  for (int i = cells.i0; i < cells.i1; ++i) {
    count += stretches_.contains(line_key(level, 0, i, cells.j0)) ? 0 : 1;
  }
  for (int j = cells.j0; j < cells.j1; ++j) {
    count += stretches_.contains(line_key(level, 1, j, cells.i0)) ? 0 : 1;
  }
  return count;
}

std::vector<CellIndex> mark_blocks(const Space& space, std::vector<UnmetSite> unmet,
                                   std::span<const SiteMultiplier> multipliers, int max_levels,
                                   KnotLines& lines) {
  for (UnmetSite& one : unmet) one.excess = coarsely(one.excess);
  std::ranges::stable_sort(unmet, std::greater{}, &UnmetSite::excess);
  Marker marker(space, multipliers, max_levels, lines);
  for (const auto& [leaf, site, excess] : unmet) marker.mark(leaf, site, excess > far_off ? 0 : 1);
  return std::move(marker).cells();
}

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
    const bool is_last = std::ranges::all_of(std::span(&mesh[cell.children], 4), &Cell::is_leaf);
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
