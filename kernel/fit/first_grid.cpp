#include "fit/first_grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "points/trend.hpp"
#include "spline/encoding.hpp"
#include "support/text.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

std::vector<double> breaks_within(const std::vector<double>& lines, double low, double high) {
  // A line meant for the side of the box would leave a thin cell if the data stops just past it.
  const double margin = 1e-4 * (high - low);
  std::vector<double> breaks{low};
  for (const double line : lines) {
    if (line > low + margin && line < high - margin) breaks.push_back(line);
  }
  breaks.push_back(high);
  return breaks;
}

/// A window gets a quartic on each quarter. Those have this many terms together, and so fit about
/// as well as a spline with that many cells.
constexpr double window_terms = 4 * 15;
/// The fewest sites that show the scatter about a quartic, and the most that are used.
constexpr std::uint32_t least_sites = 24;
constexpr std::uint32_t most_sites = 48;
/// The scatter, in tolerances, at which a fit can just meet the worst errors.
constexpr double scatter_met = 0.45;
/// Of a level with more windows than this, a sample is taken.
constexpr std::size_t most_windows = 512;

/// NaN if they have too few sites.
double pooled_scatter(const Cloud& cloud, const std::array<Range, 4>& quarters) {
  double squares = 0;
  double freedom = 0;
  for (const Range quarter : quarters) {
    if (quarter.size() < least_sites) continue;
    const Trend trend(sample_of(cloud, quarter, most_sites), 4);
    squares += trend.freedom() * trend.scatter() * trend.scatter();
    freedom += trend.freedom();
  }
  return freedom > 0 ? std::sqrt(squares / freedom) : NAN;
}

}  // namespace

Grid medium_grid(const Box& box, std::size_t points) {
  const double cells = std::min(static_cast<double>(points) / 32, 256.0);
  const auto count = [&](double aspect) {
    const double most = std::clamp(cells, 1.0, static_cast<double>(max_grid));
    return static_cast<int>(std::lround(std::clamp(std::sqrt(cells * aspect), 1.0, most)));
  };
  return {count(box.width() / box.height()), count(box.height() / box.width())};
}

std::vector<Grid> coarse_grids(double aspect) {
  const double ratio = std::max(aspect, 1 / aspect);
  std::vector<Grid> grids;
  for (int across = 1; across < 16 && across * ratio < max_grid; ++across) {
    const int along = static_cast<int>(std::floor((ratio * across) + 0.497));
    const bool is_halved = across % 2 == 0 && along % 2 == 0 &&
                           along / 2 == static_cast<int>(std::floor((ratio * across / 2) + 0.497));
    if (!is_halved) grids.push_back(aspect > 1 ? Grid{along, across} : Grid{across, along});
  }
  return grids;
}

Grid smallest_grid(const Box& box) {
  const double aspect = std::max(box.width() / box.height(), box.height() / box.width());
  int across = 1;
  // The odd constant keeps round aspect ratios away from a tie.
  const auto along = [&] { return std::floor((aspect * across) + 0.497); };
  while (std::abs(std::log(aspect * across / along())) > 0.21) ++across;
  const int count = static_cast<int>(std::min<double>(along(), max_grid));
  return box.width() > box.height() ? Grid{count, across} : Grid{across, count};
}

Mesh first_mesh(const Box& box, const Options& options, Grid grid, Degree degree) {
  Knots breaks;
  if (options.knots) {
    breaks = {breaks_within(options.knots->x, box.min.x, box.max.x),
              breaks_within(options.knots->y, box.min.y, box.max.y)};
    if (breaks.x.size() + breaks.y.size() == 4 &&
        std::max(options.knots->x.size(), options.knots->y.size()) > 2) {
      throw OptionError("knots", "none of the lines crosses the domain, which reaches from " +
                                     to_text(box.min) + " to " + to_text(box.max));
    }
  } else {
    breaks = {uniform_breaks(box.min.x, box.max.x, grid.x),
              uniform_breaks(box.min.y, box.max.y, grid.y)};
  }
  if (!are_valid_breaks(breaks.x) || !are_valid_breaks(breaks.y)) {
    throw OptionError(options.knots ? "knots" : "grid", "has more cells than the domain can hold");
  }
  return {Axis(std::move(breaks.x), degree.x), Axis(std::move(breaks.y), degree.y)};
}

GridForecast::GridForecast(const Cloud& cloud, const Mesh& mesh, Coverage coverage,
                           double tolerance, bool is_smooth) {
  std::vector<Range> windows = root_ranges(cloud, mesh);
  double area = 1.0 / mesh.roots();
  double weight = 1 / coverage.share;
  for (int level = 0; !windows.empty(); ++level) {
    std::erase_if(windows, [](Range sites) { return sites.size() == 0; });
    // An odd stride takes each of the four children in turn.
    const std::size_t stride = (windows.size() / most_windows) | 1U;
    weight *= static_cast<double>(stride);
    std::vector<std::pair<std::array<Range, 4>, double>> looks((windows.size() + stride - 1) /
                                                               stride);
    Workers().for_each(looks.size(), 16, [&](std::size_t k) {
      looks[k].first = child_ranges(cloud, mesh, level, windows[k * stride]);
      if (level >= coverage.level) looks[k].second = pooled_scatter(cloud, looks[k].first);
    });
    std::vector<Range> next;
    for (std::size_t k = 0; k < windows.size(); k += stride) {
      const auto& [quarters, scatter] = looks[k / stride];
      const double sites = windows[k].size();
      // The error goes with the area of a cell on rough ground, and with its square on smooth.
      const double excess = scatter / (scatter_met * tolerance);
      const double shrink = is_smooth ? std::sqrt(excess) : excess;
      if (!std::isfinite(shrink)) {
        unknown_cells_ += weight * sites;
      } else if (level < coverage.level ||
                 (shrink > 2 && sites >= 16 * least_sites && level + 2 < finest_level)) {
        next.insert(next.end(), quarters.begin(), quarters.end());
      } else {
        // No spline needs more cells than there are sites.
        const double cells = 1 / ((1 / (window_terms * std::max(shrink, 0.25))) + (1 / sites));
        regions_.push_back({weight * area, area / cells});
      }
    }
    windows = std::move(next);
    area /= 4;
  }
}

double GridForecast::cost(Grid grid) const {
  const double first = 1.0 / grid.x / grid.y;
  double cells = unknown_cells_;
  for (const auto& [area, needed] : regions_) {
    double cell = first;
    while (cell > needed) cell /= 4;
    cells += area / cell;
  }
  return std::max(cells, 1 / first);
}

}  // namespace thbfit::detail
