#include "reconstruct/grid_choice.hpp"

#include <algorithm>
#include <utility>

#include "fit/first_grid.hpp"
#include "fit/grid_forecast.hpp"
#include "points/stray.hpp"

namespace thbfit::detail {
namespace {

/// Another first grid must promise this share of the control points, since the forecast is rough
/// and the points must be ordered again.
constexpr double least_gain = 0.9;

/// A far stray point stretches the box until even the finest cells are coarse beside the spacing
/// of the others. This grid makes up for that, within reason.
Grid grid_for_stray(const Problem& problem, const Mesh& mesh, Grid grid) {
  const double wanted = problem.tree.typical_spacing() / 80;
  double finest = mesh.box(finest_level, {0, 1, 0, 1}).diagonal();
  if (finest <= wanted || !find_stray(problem.cloud, mesh.box(0, {0, grid.x, 0, grid.y}))) {
    return grid;
  }
  while (finest > wanted && grid.x * grid.y <= 1024 && std::max(grid.x, grid.y) <= max_grid / 2) {
    grid = {2 * grid.x, 2 * grid.y};
    finest /= 2;
  }
  return grid;
}

}  // namespace

std::vector<Grid> first_grids(const Problem& problem, const Mesh& survey, const Box& box,
                              const Character& character, const Options& options) {
  const bool is_stretched = character.stretch != 1;
  // A limit on the levels counts from a grid that is of some use.
  if (options.max_levels) {
    return {is_stretched ? Grid{16} : medium_grid(box, problem.cloud.point_count())};
  }
  const Grid smallest = is_stretched ? Grid{1} : smallest_grid(box);
  const Grid simplest = grid_for_stray(problem, first_mesh(box, {}, smallest, {}), smallest);
  if (options.effort == Effort::quick || simplest != smallest) return {simplest};

  const GridForecast forecast(problem.cloud, survey, problem.tolerances.common(),
                              character.is_smooth);
  std::vector<Grid> grids{simplest};
  for (const Grid grid : coarse_grids(is_stretched ? 1 : box.width() / box.height())) {
    if (grid != simplest) grids.push_back(grid);
  }
  std::ranges::stable_sort(grids, {}, [&](Grid grid) {
    return (grid == simplest ? least_gain : 1) * forecast.cost(grid);
  });
  // The forecast is poor on few points, so the simplest grid is always among the first two.
  const auto place = std::ranges::find(grids, simplest);
  if (place > grids.begin()) std::rotate(grids.begin() + 1, place, place + 1);
  return grids;
}

}  // namespace thbfit::detail
