#include "fit/first_grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

}  // namespace thbfit::detail
