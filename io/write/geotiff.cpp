#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gdal/gdal.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/write.hpp"
#include "write/maps.hpp"

namespace thbfit {

void write_geotiff(const Model& model, std::optional<double> cell, std::ostream& out) {
  if (!model.surface.is_height_field()) {
    throw OptionError("surface", "a freeform surface has no heights to write as a raster");
  }
  const Box box = model.surface.bounds();
  const double size = cell.value_or(detail::round_step(std::max(box.width(), box.height()) / 2500));
  if (!(size > 0 && size < 1e30)) {
    throw OptionError("cell", fmt::format("must be above 0, but is {}", size));
  }
  if (cell && size > std::min(box.width(), box.height())) {
    throw OptionError("cell", fmt::format("is {}, which is wider than the surface", size));
  }
  // Cells line up with the multiples of their size, so that neighbouring rasters match.
  const Point2 top_left{size * std::floor(box.min.x / size), size * std::ceil(box.max.y / size)};
  const double columns = std::ceil((box.max.x - top_left.x) / size);
  const double rows = std::ceil((top_left.y - box.min.y) / size);
  if (!(columns * rows <= 1e8)) {
    throw OptionError(
        "cell",
        fmt::format("gives {:.0f} x {:.0f} cells, and the limit is 100 million", columns, rows));
  }
  const bool is_deep = std::ranges::min(model.surface.data().coefficients) <= -9999;
  const detail::RasterPlan plan{top_left,
                                size,
                                static_cast<int>(columns),
                                static_cast<int>(rows),
                                is_deep ? -1e38 : -9999,
                                model.crs,
                                model.unit};
  const auto row = [&](int j) {
    std::vector<double> heights(plan.columns);
    for (int i = 0; i < plan.columns; ++i) {
      const double z =
          model.surface.height(top_left.x + ((i + 0.5) * size), top_left.y - ((j + 0.5) * size));
      heights[i] = std::isnan(z) ? plan.no_data : z;
    }
    return heights;
  };
  detail::write_with_gdal(plan, row, out);
  detail::check_written(out);
}

}  // namespace thbfit
