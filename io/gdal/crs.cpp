#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "gdal/library.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// With east first, whatever its definition says. Null if the text names no CRS.
Owned parse_crs(const std::string& text) {
  Owned crs(GDAL_CALL(OSRNewSpatialReference)(nullptr), GDAL_CALL(OSRDestroySpatialReference));
  const bool is_code = !text.empty() && text.find_first_not_of("0123456789") == std::string::npos;
  // GDAL would take any other text for the name of a file to read.
  const bool is_inline =
      text.find_first_of("[:+") != std::string::npos || text.find('/') == std::string::npos;
  if (!is_inline || text.starts_with('/') ||
      GDAL_CALL(OSRSetFromUserInput)(crs.get(), (is_code ? "EPSG:" + text : text).c_str()) !=
          OGRERR_NONE) {
    crs.reset();
  } else {
    GDAL_CALL(OSRSetAxisMappingStrategy)(crs.get(), OAMS_TRADITIONAL_GIS_ORDER);
  }
  return crs;
}

}  // namespace

std::string wkt_of(OGRSpatialReferenceH crs) {
  char* text = nullptr;
  if (crs == nullptr) return {};
  GDAL_CALL(OSRExportToWkt)(crs, &text);
  const Owned owner(text, GDAL_CALL(VSIFree));
  return text == nullptr ? "" : text;
}

std::optional<Crs> describe_crs(const std::string& text) {
  if (text.empty()) return std::nullopt;
  const GdalScope scope;
  const Owned crs = parse_crs(text);
  if (!crs) return std::nullopt;
  Crs result;
  if (GDAL_CALL(OSRIsCompound)(crs.get()) != 0) {
    result.height_unit = GDAL_CALL(OSRGetTargetLinearUnits)(crs.get(), "VERT_CS", nullptr);
  }
  GDAL_CALL(OSRDemoteTo2D)(crs.get(), nullptr);
  result.is_geographic = GDAL_CALL(OSRIsGeographic)(crs.get()) != 0;
  if (!result.is_geographic && GDAL_CALL(OSRIsProjected)(crs.get()) == 0) return std::nullopt;
  result.unit = GDAL_CALL(OSRGetLinearUnits)(crs.get(), nullptr);
  result.wkt = wkt_of(crs.get());
  return result;
}

bool is_same_crs(const std::string& a, const std::string& b) {
  if (a == b) return true;
  const GdalScope scope;
  const Owned first = parse_crs(a);
  const Owned second = parse_crs(b);
  return first && second && GDAL_CALL(OSRIsSame)(first.get(), second.get()) != 0;
}

Crs utm_zone_for(const Crs& geographic, std::span<const Point3> points) {
  // Longitudes are taken relative to one of them, so that the date line is no break.
  Box box;
  for (const Point3& p : points) box.extend({std::remainder(p.x - points[0].x, 360), p.y});
  const double longitude = std::remainder(points[0].x + box.centre().x, 360);
  const int zone = std::clamp(static_cast<int>((longitude + 180) / 6) + 1, 1, 60);
  const bool north = box.centre().y >= 0;
  std::string wkt;
  {
    const GdalScope scope;
    const Owned crs = parse_crs(geographic.wkt);
    GDAL_CALL(OSRSetProjCS)(crs.get(), fmt::format("{} / UTM zone {}{}", crs_name(geographic.wkt),
                                                   zone, north ? 'N' : 'S')
                                           .c_str());
    GDAL_CALL(OSRSetUTM)(crs.get(), zone, north ? 1 : 0);
    GDAL_CALL(OSRAutoIdentifyEPSG)(crs.get());
    wkt = wkt_of(crs.get());
  }
  return given_crs("to_crs", wkt);
}

void reproject(const std::string& from, const std::string& to, std::span<Point3> points,
               const std::string& name) {
  if (points.empty()) return;
  const GdalScope scope;
  const Owned source = parse_crs(from);
  const Owned target = parse_crs(to);
  const Owned mover(GDAL_CALL(OCTNewCoordinateTransformation)(source.get(), target.get()),
                    GDAL_CALL(OCTDestroyCoordinateTransformation));
  if (!mover) {
    throw InputError(fmt::format("{}: there is no transformation from {} to {}", name,
                                 crs_name(from), crs_name(to)));
  }
  constexpr std::size_t batch = 4096;
  std::vector<double> x(batch);
  std::vector<double> y(batch);
  for (std::size_t start = 0; start < points.size(); start += batch) {
    const std::span<Point3> some = points.subspan(start, std::min(batch, points.size() - start));
    std::ranges::transform(some, x.begin(), &Point3::x);
    std::ranges::transform(some, y.begin(), &Point3::y);
    GDAL_CALL(OCTTransform)(mover.get(), static_cast<int>(some.size()), x.data(), y.data(),
                            nullptr);
    for (std::size_t k = 0; k < some.size(); ++k) {
      if (!std::isfinite(x[k] + y[k])) {
        throw InputError(fmt::format("{}: the point ({}, {}) cannot be projected to {}", name,
                                     some[k].x, some[k].y, crs_name(to)));
      }
      some[k] = {x[k], y[k], some[k].z};
    }
  }
}

}  // namespace thbfit::detail
