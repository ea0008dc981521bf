#include <cpl_vsi.h>
#include <fmt/format.h>

#include <array>
#include <ostream>

#include "gdal/library.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

void write_with_gdal(const RasterPlan& plan, const std::function<std::vector<double>(int)>& row,
                     std::ostream& out) {
  const GdalScope scope;
  const std::string name = fmt::format("/vsimem/thbfit-{}.tif", fmt::ptr(&scope));
  {
    constexpr std::array<const char*, 4> settings{"COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1",
                                                  nullptr};
    const Owned dataset(
        GDAL_CALL(GDALCreate)(GDAL_CALL(GDALGetDriverByName)("GTiff"), name.c_str(), plan.columns,
                              plan.rows, 1, GDT_Float64, settings.data()),
        [](void* handle) { GDAL_CALL(GDALClose)(handle); });
    if (!dataset) throw OutputError("GDAL could not make the raster: " + scope.first_message());
    std::array to_world{plan.top_left.x, plan.cell, 0.0, plan.top_left.y, 0.0, -plan.cell};
    GDAL_CALL(GDALSetGeoTransform)(dataset.get(), to_world.data());
    if (!plan.crs.empty()) GDAL_CALL(GDALSetProjection)(dataset.get(), plan.crs.c_str());
    GDAL_CALL(GDALSetMetadataItem)(dataset.get(), plan_unit_key,
                                   std::string(symbol(plan.unit)).c_str(), nullptr);
    GDALRasterBandH band = GDAL_CALL(GDALGetRasterBand)(dataset.get(), 1);
    GDAL_CALL(GDALSetRasterNoDataValue)(band, plan.no_data);
    GDAL_CALL(GDALSetRasterUnitType)(band, std::string(symbol(plan.unit)).c_str());
    for (int j = 0; j < plan.rows; ++j) {
      if (GDAL_CALL(GDALRasterIO)(band, GF_Write, 0, j, plan.columns, 1, row(j).data(),
                                  plan.columns, 1, GDT_Float64, 0, 0) != CE_None) {
        break;
      }
    }
  }
  vsi_l_offset size = 0;
  const Owned bytes(GDAL_CALL(VSIGetMemFileBuffer)(name.c_str(), &size, 1), GDAL_CALL(VSIFree));
  if (!bytes || scope.has_failed()) {
    throw OutputError("GDAL could not write the raster: " + scope.first_message());
  }
  out.write(static_cast<const char*>(bytes.get()), static_cast<std::streamsize>(size));
}

}  // namespace thbfit::detail
