#include <algorithm>
#include <array>
#include <climits>
#include <set>
#include <string>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "spline/mesh.hpp"
#include "thbfit/errors.hpp"
#include "topology/trimming.hpp"

namespace thbfit::detail {
namespace {

/// A cut leaves no strip thinner than this share of its length.
constexpr double thinnest_strip = 1.0 / 16;

/// More are worth another thread.
constexpr std::size_t many_leaves = 1000;

/// Rectangles of leaves of one level. In a direction of degree 1 they are one leaf wide.
std::vector<CellRange> tile_by_level(const Mesh& mesh) {
  std::set<std::tuple<int, int, int>> left;  // level, j, i
  for (int id = 0; id < mesh.size(); ++id) {
    if (mesh[id].is_leaf()) left.emplace(mesh[id].level, mesh[id].j, mesh[id].i);
  }
  std::vector<CellRange> tiles;
  while (!left.empty()) {
    const int level = std::get<0>(*left.begin());
    const int j0 = std::get<1>(*left.begin());
    const int i0 = std::get<2>(*left.begin());
    const auto run_end = [&](int j, int limit) {
      int i = i0;
      while (i < limit && left.contains({level, j, i})) ++i;
      return i;
    };
    const int i1 = run_end(j0, mesh.x().degree() == 1 ? i0 + 1 : INT_MAX);
    const int j_limit = mesh.y().degree() == 1 ? j0 + 1 : INT_MAX;
    int j1 = j0;
    bool inside = false;
    for (; j1 < j_limit && run_end(j1, i1) == i1; ++j1) {
      for (int i = i0; i < i1; ++i) {
        left.erase({level, j1, i});
        inside = inside || mesh[mesh.find(level, i, j1)].inside;
      }
    }
    const int shift = finest_level - level;
    if (inside) tiles.push_back({i0 << shift, i1 << shift, j0 << shift, j1 << shift});
  }
  return tiles;
}

/// A leaf or a tile, by the numbers of its lines. It is indexed by direction so that one code path
/// cuts both ways.
struct IndexBox {
  std::array<int, 2> low{};
  std::array<int, 2> high{};
  bool inside = true;
};

/// Cuts a rectangle in two wherever that saves most, goes on to small pieces, and then keeps the
/// cuts that paid off.
class Merger {
 public:
  explicit Merger(const Mesh& mesh) : mesh_(mesh), axes_{&mesh.x(), &mesh.y()} {}

  /// Appends the best tiles, and returns their cost.
  double run(std::vector<CellRange>& tiles) {
    std::vector<IndexBox> leaves;
    leaves.reserve(mesh_.size());
    for (int id = 0; id < mesh_.size(); ++id) {
      const CellRange r = mesh_[id].ticks();
      if (mesh_[id].is_leaf()) leaves.push_back({{r.i0, r.j0}, {r.i1, r.j1}, mesh_[id].inside});
    }
    Workers().for_each(2, leaves.size() > many_leaves ? 1 : 2, [&](std::size_t d) {
      std::unordered_map<int, int> numbers{{axes_[d]->cells(finest_level), 0}};
      for (const IndexBox& leaf : leaves) numbers.try_emplace(leaf.low[d]);
      for (const auto& [tick, number] : numbers) ticks_[d].push_back(tick);
      std::ranges::sort(ticks_[d]);
      for (int number = 0; const int tick : ticks_[d]) numbers[tick] = number++;
      for (IndexBox& leaf : leaves) {
        std::tie(leaf.low[d], leaf.high[d]) =
            std::pair(numbers[leaf.low[d]], numbers[leaf.high[d]]);
      }
    });
    return solve(std::move(leaves), tiles);
  }

 private:
  double solve(std::vector<IndexBox> leaves, std::vector<CellRange>& tiles) const {
    const IndexBox tile = shrink(leaves);
    if (leaves.empty()) return 0;
    const std::array<std::vector<Line>, 2> lines{inner_lines(leaves, tile, 0),
                                                 inner_lines(leaves, tile, 1)};
    const double whole = face_cost + (poles(0, lines[0].size()) * poles(1, lines[1].size()));
    if (const Cut cut = best_cut(tile, lines, whole); cut.direction >= 0) {
      std::array sides = divide(leaves, cut);
      leaves = std::vector<IndexBox>();
      std::array<std::vector<CellRange>, 2> own;
      std::array<double, 2> costs{};
      const bool is_large = std::min(sides[0].size(), sides[1].size()) > many_leaves;
      Workers().for_each(2, is_large ? 1 : 2, [&](std::size_t k) {
        costs.at(k) = solve(std::move(sides.at(k)), own.at(k));
      });
      if (costs[0] + costs[1] < whole) {
        for (const auto& part : own) tiles.insert(tiles.end(), part.begin(), part.end());
        return costs[0] + costs[1];
      }
    }
    tiles.push_back({ticks_[0][tile.low[0]], ticks_[0][tile.high[0]], ticks_[1][tile.low[1]],
                     ticks_[1][tile.high[1]]});
    return whole;
  }

  /// A mesh line, and how far it reaches along itself.
  struct Line {
    int position = 0;
    int low = 0;
    int high = 0;
  };
  struct Cut {
    int direction = -1;
    int position = 0;
  };

  [[nodiscard]] double poles(int direction, std::size_t inner_lines) const {
    return static_cast<double>(inner_lines) + axes_[direction]->order();
  }

  [[nodiscard]] double length(int direction, int low, int high) const {
    return axes_[direction]->line(finest_level, ticks_[direction][high]) -
           axes_[direction]->line(finest_level, ticks_[direction][low]);
  }

  /// The rectangle around the leaves in the domain. The others are clipped to it.
  static IndexBox shrink(std::vector<IndexBox>& leaves) {
    IndexBox tile{{INT_MAX, INT_MAX}, {0, 0}};
    for (const IndexBox& leaf : leaves) {
      for (int d = 0; d < 2 && leaf.inside; ++d) {
        tile.low[d] = std::min(tile.low[d], leaf.low[d]);
        tile.high[d] = std::max(tile.high[d], leaf.high[d]);
      }
    }
    for (IndexBox& leaf : leaves) {
      for (int d = 0; d < 2; ++d) {
        leaf.low[d] = std::max(leaf.low[d], tile.low[d]);
        leaf.high[d] = std::min(leaf.high[d], tile.high[d]);
      }
    }
    std::erase_if(leaves,
                  [](const IndexBox& e) { return e.low[0] >= e.high[0] || e.low[1] >= e.high[1]; });
    return tile;
  }

  static std::vector<Line> inner_lines(const std::vector<IndexBox>& leaves, const IndexBox& tile,
                                       int d) {
    std::vector<Line> lines(tile.high[d] - tile.low[d], {0, INT_MAX, 0});
    for (const IndexBox& leaf : leaves) {
      Line& line = lines[leaf.low[d] - tile.low[d]];
      line = {leaf.low[d], std::min(line.low, leaf.low[1 - d]),
              std::max(line.high, leaf.high[1 - d])};
    }
    std::erase_if(lines, [&](const Line& line) { return line.position <= tile.low[d]; });
    return lines;
  }

  /// The cut that saves most at once. If none saves a face's cost, the most central one, since
  /// later cuts still may.
  [[nodiscard]] Cut best_cut(const IndexBox& tile, const std::array<std::vector<Line>, 2>& lines,
                             double whole) const {
    if (whole <= 2 * face_cost) return {};
    Cut best;
    Cut central;
    double least_cost = whole;
    double widest = 0;
    for (int d = 0; d < 2; ++d) {
      std::vector<int> starts;
      std::vector<int> ends;
      for (const Line& line : lines[1 - d]) {
        starts.push_back(line.low);
        ends.push_back(line.high);
      }
      std::ranges::sort(starts);
      std::ranges::sort(ends);
      const double along = length(1 - d, tile.low[1 - d], tile.high[1 - d]);
      for (std::size_t k = 0; k < lines[d].size(); ++k) {
        const int at = lines[d][k].position;
        const double width = std::min(length(d, tile.low[d], at), length(d, at, tile.high[d]));
        if (width < thinnest_strip * along) continue;
        const std::size_t below = std::ranges::lower_bound(starts, at) - starts.begin();
        const std::size_t above = ends.end() - std::ranges::upper_bound(ends, at);
        const double cost = (2 * face_cost) + (poles(d, k) * poles(1 - d, below)) +
                            (poles(d, lines[d].size() - k - 1) * poles(1 - d, above));
        if (cost < least_cost) std::tie(least_cost, best) = std::pair(cost, Cut{d, at});
        if (width > widest) std::tie(widest, central) = std::pair(width, Cut{d, at});
      }
    }
    return best.direction >= 0 ? best : central;
  }

  static std::array<std::vector<IndexBox>, 2> divide(const std::vector<IndexBox>& leaves, Cut cut) {
    std::array<std::vector<IndexBox>, 2> sides;
    for (std::vector<IndexBox>& side : sides) side.reserve(leaves.size());
    const int d = cut.direction;
    for (const IndexBox& leaf : leaves) {
      if (leaf.low[d] < cut.position) {
        sides[0].emplace_back(leaf).high[d] = std::min(leaf.high[d], cut.position);
      }
      if (leaf.high[d] > cut.position) {
        sides[1].emplace_back(leaf).low[d] = std::max(leaf.low[d], cut.position);
      }
    }
    return sides;
  }

  const Mesh& mesh_;
  std::array<const Axis*, 2> axes_;
  /// Of each line.
  std::array<std::vector<int>, 2> ticks_;
};

std::size_t poles_of_tile(const Mesh& mesh, const CellRange& tile) {
  const TickLines lines = lines_of(mesh, mesh.leaves_in(tile));
  return (lines.x.size() + mesh.x().degree() - 1) * (lines.y.size() + mesh.y().degree() - 1);
}

double merge_tiles(const Mesh& mesh, std::vector<CellRange>& tiles) {
  if (can_kink(mesh)) {
    // Leaves of different levels have a kink between them, or one that ends there.
    tiles = tile_by_level(mesh);
    double cost = 0;
    for (const CellRange& tile : tiles) {
      cost += face_cost + static_cast<double>(poles_of_tile(mesh, tile));
    }
    return cost;
  }
  return Merger(mesh).run(tiles);
}

}  // namespace

bool can_kink(const Mesh& mesh) {
  const auto kinks = [&](const Axis& axis) {
    return axis.degree() == 1 && (axis.cells(0) > 1 || mesh.size() > mesh.roots());
  };
  return kinks(mesh.x()) || kinks(mesh.y());
}

std::vector<CellRange> tile(const Mesh& mesh, Layout layout) {
  if (layout == Layout::levels) return tile_by_level(mesh);
  if (layout == Layout::single) {
    const CellRange all{0, mesh.x().cells(finest_level), 0, mesh.y().cells(finest_level)};
    const std::size_t poles = poles_of_tile(mesh, all);
    if (poles <= single_patch_limit) return {all};
    throw OptionError("layout", "a single patch would need " + std::to_string(poles) +
                                    " control points, and the limit is " +
                                    std::to_string(single_patch_limit) + "; use merged");
  }
  std::vector<CellRange> tiles;
  merge_tiles(mesh, tiles);
  return tiles;
}

double merged_cost(const Mesh& mesh) {
  std::vector<CellRange> tiles;
  return merge_tiles(mesh, tiles);
}

}  // namespace thbfit::detail
