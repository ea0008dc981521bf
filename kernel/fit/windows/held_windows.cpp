#include "fit/windows/held_windows.hpp"

namespace thbfit::detail {

std::vector<Range> HeldWindows::sites_in(const CellRange& ticks) const {
  const Mesh& mesh = fitter_.mesh();
  std::vector<Range> found;
  const auto add = [&](const auto& self, const CellIndex& cell, Range sites) -> void {
    const auto [level, i, j] = cell;
    const CellRange own = CellRange{i, i + 1, j, j + 1}.ticks(level);
    if (sites.size() == 0 || !own.meets(ticks)) return;
    if (ticks.holds(own)) {
      found.push_back(sites);
      return;
    }
    const std::array<Range, 4> children = child_ranges(problem_.cloud, mesh, level, sites);
    for (int k = 0; k < 4; ++k) {
      self(self, {level + 1, (2 * i) + (k & 1), (2 * j) + (k >> 1)}, children[k]);
    }
  };
  mesh.for_each_in(0, roots_under(ticks), 0,
                   [&](int i, int j) { add(add, {0, i, j}, roots_[mesh.find(0, i, j)]); });
  return found;
}

WindowResult HeldWindows::fit(const WindowTask& task, std::span<const Range> sites,
                              std::uint32_t stride) const {
  std::vector<std::uint32_t> rows;
  for (const Range range : sites) {
    problem_.cloud.for_each_point(range, [&](std::uint32_t site, Height point) {
      if (stride == 1 || site % stride == 0) rows.push_back(point.row);
    });
  }
  const PointTolerances& asked = problem_.tolerances.asked();
  Buffer<Point3> points(rows.size());
  std::vector<double> tolerances(asked.by_row.empty() ? 0 : rows.size());
  for (std::size_t k = 0; k < points.size(); ++k) points[k] = problem_.points[rows[k]];
  for (std::size_t k = 0; k < tolerances.size(); ++k) tolerances[k] = asked.by_row[rows[k]];
  const Workers alone = workers_.alone();
  Problem problem(points, {asked.common, tolerances}, fitter_.region(), fitter_.mesh(), alone);
  noise_.apply(problem, rows);
  return fitter_.fit(task, problem, alone);
}

std::vector<WindowResult> HeldWindows::run(std::vector<WindowTask> tasks) {
  std::vector<WindowResult> results(tasks.size());
  workers_.for_each_on(threads_, tasks.size(), [&](std::size_t k) {
    const WindowTask task = std::move(tasks[k]);
    const std::vector<Range> sites = sites_in(task.window.ticks);
    std::size_t count = 0;
    for (const Range range : sites) count += range.size();
    results[k] = fit_with_trial(task.window, count,
                                [&](std::uint32_t stride) { return fit(task, sites, stride); });
  });
  return results;
}

Errors HeldWindows::errors_of(const SharedSpline& spline) const {
  const Cloud& cloud = problem_.cloud;
  const Mesh& mesh = spline.mesh();
  const auto cell_of = [&](std::uint32_t site) {
    const int i = site_tick(mesh.x(), cloud.x[site]);
    const int j = site_tick(mesh.y(), cloud.y[site]);
    return CellRange{i, i + 1, j, j + 1};
  };
  const auto measure = [&](std::size_t begin, std::size_t end) {
    Errors errors;
    for (Range sites{0, static_cast<std::uint32_t>(begin)}; sites.end < end;) {
      sites.begin = sites.end;
      const int leaf = mesh.find(finest_level, cell_of(sites.begin).i0, cell_of(sites.begin).j0);
      while (sites.end < end && mesh[leaf].ticks().holds(cell_of(sites.end))) ++sites.end;
      const CellBasis cell(mesh, leaf);
      errors.merge(errors_at({cell, spline.values_on(leaf)}, cloud, sites, problem_.tolerances));
    }
    return errors;
  };
  Errors all;
  for (const Errors& own : workers_.map_chunks(cloud.size(), Workers::point_chunk, measure)) {
    all.merge(own);
  }
  return all;
}

}  // namespace thbfit::detail
