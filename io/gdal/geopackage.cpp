#include "gdal/geopackage.hpp"

#include <cpl_vsi.h>
#include <fmt/format.h>

#include <ostream>

#include "gdal/library.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// False if GDAL fails.
bool add_layer(GDALDatasetH dataset, std::span<const Contour> contours, const std::string& wkt) {
  const Owned crs(wkt.empty() ? nullptr : GDAL_CALL(OSRNewSpatialReference)(wkt.c_str()),
                  GDAL_CALL(OSRRelease));
  if (crs) GDAL_CALL(OSRSetAxisMappingStrategy)(crs.get(), OAMS_TRADITIONAL_GIS_ORDER);
  // Without a CRS, a layer would be in the format's undefined one of degrees.
  const Owned plane(GDAL_CALL(OSRNewSpatialReference)(R"(LOCAL_CS["Undefined Cartesian SRS"])"),
                    GDAL_CALL(OSRRelease));
  OGRLayerH layer = GDAL_CALL(GDALDatasetCreateLayer)(
      dataset, "contours", crs ? crs.get() : plane.get(), wkbLineString25D, nullptr);
  const Owned field(GDAL_CALL(OGR_Fld_Create)("elevation", OFTReal), GDAL_CALL(OGR_Fld_Destroy));
  if (layer == nullptr || GDAL_CALL(OGR_L_CreateField)(layer, field.get(), 0) != OGRERR_NONE ||
      GDAL_CALL(GDALDatasetStartTransaction)(dataset, 0) != OGRERR_NONE) {
    return false;
  }
  for (const auto& [level, vertices] : contours) {
    const Owned feature(GDAL_CALL(OGR_F_Create)(GDAL_CALL(OGR_L_GetLayerDefn)(layer)),
                        GDAL_CALL(OGR_F_Destroy));
    OGRGeometryH line = GDAL_CALL(OGR_G_CreateGeometry)(wkbLineString25D);
    const std::vector<double> heights(vertices.size(), level);
    GDAL_CALL(OGR_G_SetPoints)(line, static_cast<int>(vertices.size()), &vertices[0].x,
                               sizeof(Point2), &vertices[0].y, sizeof(Point2), heights.data(),
                               sizeof(double));
    GDAL_CALL(OGR_F_SetGeometryDirectly)(feature.get(), line);
    GDAL_CALL(OGR_F_SetFieldDouble)(feature.get(), 0, level);
    if (GDAL_CALL(OGR_L_CreateFeature)(layer, feature.get()) != OGRERR_NONE) return false;
  }
  return GDAL_CALL(GDALDatasetCommitTransaction)(dataset) == OGRERR_NONE;
}

}  // namespace

void write_contours_with_gdal(std::span<const Contour> contours, const std::string& crs,
                              std::ostream& out) {
  const GdalScope scope;
  const std::string name = fmt::format("/vsimem/thbfit-{}.gpkg", fmt::ptr(&scope));
  GDALDriverH driver = GDAL_CALL(GDALGetDriverByName)("GPKG");
  if (driver == nullptr) throw OutputError("this GDAL cannot write a GeoPackage");
  Owned dataset(GDAL_CALL(GDALCreate)(driver, name.c_str(), 0, 0, 0, GDT_Unknown, nullptr),
                [](void* handle) { GDAL_CALL(GDALClose)(handle); });
  const bool is_whole = dataset && add_layer(dataset.get(), contours, crs);
  dataset.reset();
  vsi_l_offset size = 0;
  const Owned bytes(GDAL_CALL(VSIGetMemFileBuffer)(name.c_str(), &size, 1), GDAL_CALL(VSIFree));
  if (!is_whole || !bytes || scope.has_failed()) {
    throw OutputError("GDAL could not write the GeoPackage: " + scope.first_message());
  }
  out.write(static_cast<const char*>(bytes.get()), static_cast<std::streamsize>(size));
}

}  // namespace thbfit::detail
