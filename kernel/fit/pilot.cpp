#include "fit/pilot.hpp"

#include "fit/first_grid.hpp"
#include "points/stray.hpp"
#include "points/trend.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The size of an even sample. It tells enough if it has so many sites for each cell that the
/// ground needs.
constexpr double even_sample = 100'000;
constexpr double sites_per_cell = 16;
/// The plots hold about so many points each.
constexpr std::uint32_t plot_count = 48;
constexpr double plot_points = 8000;
/// A part is judged only if the survey is so many times as large.
constexpr double least_saving = 4;

/// Another first grid must promise this share of the control points, since the forecast is rough
/// and the points must be ordered again.
constexpr double least_grid_gain = 0.9;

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

/// The cloud is `share` of the points, and holds all those of its cells of `level`. Also returns
/// the number of cells that the forecast expects, or 0 if none was needed.
std::pair<Judgement, double> judge(const Problem& problem, const Mesh& survey,
                                   const Options& options, int level = 0, double share = 1) {
  const double tolerance = problem.tolerances.common();
  const Character character = character_of(problem.cloud, problem.tree, survey, tolerance);
  const Box box = survey.box(finest_level, survey.window());
  const bool is_stretched = character.stretch != 1;
  // A limit on the levels counts from a grid that is of some use.
  if (options.max_levels) {
    return {{character, {is_stretched ? Grid{16} : medium_grid(box, problem.cloud.point_count())}},
            0};
  }
  const Grid smallest = is_stretched ? Grid{1} : smallest_grid(box);
  const Grid simplest = grid_for_stray(problem, first_mesh(box, {}, smallest, {}), smallest);
  if (options.effort == Effort::quick || simplest != smallest) return {{character, {simplest}}, 0};

  const GridForecast forecast(problem.cloud, survey, {level, share}, tolerance,
                              character.is_smooth);
  std::vector<Grid> grids{simplest};
  for (const Grid grid : coarse_grids(is_stretched ? 1 : box.width() / box.height())) {
    if (grid != simplest) grids.push_back(grid);
  }
  std::ranges::stable_sort(grids, {}, [&](Grid grid) {
    return (grid == simplest ? least_grid_gain : 1) * forecast.cost(grid);
  });
  const double cells = forecast.cost(grids[0]);
  // The forecast is poor on few points, so the simplest grid is always among the first two.
  const auto place = std::ranges::find(grids, simplest);
  if (place > grids.begin()) std::rotate(grids.begin() + 1, place, place + 1);
  return {{character, std::move(grids)}, cells};
}

/// Cells round sites that are spread evenly through a sample, and their level.
std::pair<Plots, int> choose_plots(const Cloud& cloud, const Mesh& survey, double share) {
  const std::vector<Range> roots = root_ranges(cloud, survey);
  std::vector<std::pair<int, std::uint32_t>> fitting;
  for (std::uint32_t k = 0; k < plot_count; ++k) {
    const std::uint32_t site = Range{0, cloud.size()}.spread(k, plot_count);
    Range sites = *std::ranges::upper_bound(roots, site, {}, &Range::end);
    int level = 0;
    for (; sites.size() > 2 * plot_points * share && level < finest_level; ++level) {
      const std::array<Range, 4> children = child_ranges(cloud, survey, level, sites);
      sites = *std::ranges::upper_bound(children, site, {}, &Range::end);
    }
    fitting.emplace_back(level, site);
  }
  std::ranges::sort(fitting);
  const int level = std::min(fitting[plot_count / 2].first, finest_level - 6);
  const Box cell = survey.box(level, {0, 1, 0, 1});
  Plots plots{survey.origin(), {1 / cell.width(), 1 / cell.height()}};
  for (const auto& [own, site] : fitting) {
    // A far denser place would not fit in memory.
    if (own <= level + 1) {
      plots.keys.push_back(plots.key_of(site_of(cloud.point(site)) + survey.origin()));
    }
  }
  std::ranges::sort(plots.keys);
  return {std::move(plots), level};
}

}  // namespace

Judgement judge_all(const Problem& problem, const Mesh& survey, const Options& options) {
  return judge(problem, survey, options).first;
}

std::optional<Judgement> judge_part(const SurveySample& sample, double tolerance,
                                    const Region& region, const Mesh& survey,
                                    const Options& options, const Workers& workers) {
  const auto count = static_cast<double>(sample.points.size());
  const bool has_all = !sample.points_in;
  if (has_all && count < least_saving * even_sample) return std::nullopt;
  const double rate = std::min(even_sample / count, 1.0);
  const std::vector<Point3> even = workers.filter(sample.points, [&](const Point3& p) {
    return static_cast<double>(hash_of(p) >> 1U) <= rate * 0x1p63;
  });
  const Problem problem(even, {tolerance}, region, survey, workers);
  // Few points lie in the domain, or a stray has crowded them into a corner of its box.
  if (2 * problem.cloud.size() < (has_all ? even.size() : plot_count) || is_near_plane(problem) ||
      problem.tree.typical_spacing() < 1e-4 * region.bounds().diagonal()) {
    return std::nullopt;
  }
  if (has_all) {
    auto [judgement, cells] = judge(problem, survey, options);
    if (cells > 0 && sites_per_cell * cells <= problem.cloud.size()) return std::move(judgement);
    if (count < least_saving * plot_count * plot_points) return std::nullopt;
  }
  const auto [plots, level] = choose_plots(problem.cloud, survey, rate * sample.share);
  const auto is_in_plot = [&own = plots](const Point3& p) { return own.contains(site_of(p)); };
  const std::vector<Point3> dense =
      has_all ? workers.filter(sample.points, is_in_plot) : sample.points_in(plots);
  const Problem on_plots(dense, {tolerance}, region, survey, workers);
  if (on_plots.cloud.size() < plot_count) return std::nullopt;
  return judge(on_plots, survey, options, level, on_plots.cloud.size() * sample.share / count)
      .first;
}

bool is_near_plane(const Problem& problem) {
  const Range all{0, problem.cloud.size()};
  const std::vector<Point3> sample = sample_of(problem.cloud, all, 1000);
  const Trend plane(sample, 1);
  for (std::uint32_t k = 0; k < sample.size(); ++k) {
    const double tolerance =
        problem.tolerances.at(all.spread(k, static_cast<std::uint32_t>(sample.size())));
    if (std::abs(plane.residual(sample[k])) >
        (1.5 * tolerance) + (1e-9 * std::abs(sample[k].z - sample[0].z))) {
      return false;
    }
  }
  return true;
}

}  // namespace thbfit::detail
