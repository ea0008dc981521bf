#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gdal/gdal.hpp"
#include "thbfit/comparison.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/write.hpp"
#include "write/maps.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// Without its CRS, unit and mark for no data.
RasterPlan plan_for(const Box& box, std::optional<double> cell) {
  const double size = cell.value_or(round_step(std::max(box.width(), box.height()) / 2500));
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
  return {top_left, size, static_cast<int>(columns), static_cast<int>(rows), 0, {}};
}

/// `field` is a Surface or a Difference, and `facts` a Model or a Comparison.
template <class Field, class Facts>
void write_raster(const Field& field, const Box& box, const Facts& facts,
                  std::optional<double> cell, std::ostream& out) {
  RasterPlan plan = plan_for(box, cell);
  plan.crs = facts.crs;
  plan.unit = facts.unit;
  // The usual mark for no data, unless the heights come near it.
  const HeightMap sample(field, box, 300);
  plan.no_data = sample.low() - (sample.relief() / 2) <= -9999 ? -1e38 : -9999;
  const auto row = [&](int j) {
    std::vector<double> heights(plan.columns);
    for (int i = 0; i < plan.columns; ++i) {
      const double z = field.height(plan.top_left.x + ((i + 0.5) * plan.cell),
                                    plan.top_left.y - ((j + 0.5) * plan.cell));
      heights[i] = std::isnan(z) ? plan.no_data : z;
    }
    return heights;
  };
  write_with_gdal(plan, row, out);
  check_written(out);
}

}  // namespace

void write_geotiff(const Model& model, std::optional<double> cell, std::ostream& out) {
  if (!model.surface.is_height_field()) {
    throw OptionError("surface", "a freeform surface has no heights to write as a raster");
  }
  write_raster(model.surface, model.surface.bounds(), model, cell, out);
}

void write_geotiff(const Comparison& comparison, std::optional<double> cell, std::ostream& out) {
  write_raster(comparison.difference, comparison.volumes.bounds, comparison, cell, out);
}

}  // namespace thbfit
