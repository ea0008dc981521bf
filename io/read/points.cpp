// Tells the format of a point file, and settles its units and CRS.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gdal/gdal.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// Scanners write NaN where they saw nothing.
RawPoints as_scan(const Source& source, RawPoints scan) {
  const std::size_t invalid =
      std::erase_if(scan.points, [](const Point3& p) { return !std::isfinite(p.x + p.y + p.z); });
  if (invalid > 0) {
    scan.notes.push_back(
        source.about(fmt::format("points with no position left out: {}", invalid)));
  }
  if (scan.unit_assumed) scan.unit = Unit::millimetre;
  return scan;
}

RawPoints parse(const std::filesystem::path& path, const Source& source,
                const ReadOptions& options) {
  const std::string_view bytes = source.bytes();
  const std::string extension = lower_case(path.extension().string());
  const std::string start = start_of_text(bytes);
  if (bytes.starts_with("LASF")) return parse_las(source, options);
  if (bytes.starts_with("ply\n") || bytes.starts_with("ply\r")) {
    return as_scan(source, parse_ply(source));
  }
  if (extension == ".pcd" || start.starts_with("# .pcd")) return as_scan(source, parse_pcd(source));
  if (extension == ".stl" ||
      (start.starts_with("solid") && start.find("facet") != std::string::npos)) {
    return as_scan(source, parse_stl(source));
  }
  if (extension == ".obj") return as_scan(source, parse_obj(source));
  if (start.starts_with("<?xml") || start.starts_with("<landxml")) {
    return parse_landxml(source, options);
  }
  if (start.find("\"thbfit-model\"") != std::string::npos) {
    source.fail("this is a model, not a file of points");
  }
  if (is_for_gdal(path, source)) return read_with_gdal(path, source, options);
  RawPoints table = parse_table(source, options);
  return extension == ".pts" ? as_scan(source, std::move(table)) : table;
}

Box bounds_of(const std::vector<Point3>& points) {
  Box box;
  for (std::size_t k = 0; k < points.size(); k += 1 + (points.size() / 10'000)) {
    box.extend({points[k].x, points[k].y});
  }
  return box;
}

/// In degrees, terrain is far higher than it is wide.
bool looks_like_degrees(const RawPoints& raw) {
  const Box box = bounds_of(raw.points);
  if (!could_be_degrees(box)) return false;
  const auto [low, high] = std::ranges::minmax(raw.points, {}, &Point3::z);
  return raw.names_degrees || high.z - low.z > 4 * box.diagonal();
}

std::optional<Crs> settle_crs(const Source& source, const ReadOptions& options, RawPoints& raw) {
  if (!options.crs.empty()) {
    const Crs crs = given_crs("crs", options.crs);
    if (crs.is_geographic && !could_be_degrees(bounds_of(raw.points))) {
      throw OptionError("crs",
                        "is in degrees, but the coordinates of " + source.name() + " are not");
    }
    return crs;
  }
  if (raw.crs.empty()) return std::nullopt;
  std::optional<Crs> crs = describe_crs(raw.crs);
  // GeoJSON claims degrees by default, whatever it holds.
  if (crs && (!crs->is_geographic || could_be_degrees(bounds_of(raw.points)))) return crs;
  raw.warnings.push_back(source.about(
      has_gdal()
          ? "ignored its CRS, which is unknown or does not suit its coordinates; --crs sets one"
          : "ignored its CRS, since this build has no GDAL"));
  return std::nullopt;
}

void scale(std::vector<Point3>& points, double across, double up) {
  if (across == 1 && up == 1) return;
  for (Point3& p : points) p = {p.x * across, p.y * across, p.z * up};
}

PointFile settle(const Source& source, const ReadOptions& options, RawPoints raw) {
  if (raw.points.empty()) source.fail("the file holds no points");
  std::optional<Crs> crs = settle_crs(source, options, raw);
  if (crs && !raw.height_unit) raw.height_unit = crs->height_unit;
  if (crs && !crs->is_geographic) {
    const std::optional<Unit> unit = unit_of_length(crs->unit);
    if (!unit) {
      source.fail(fmt::format("its CRS has a unit of {} m, which is not supported", crs->unit));
    }
    // A file may name a CRS in metres and state that its own coordinates are in feet.
    if (raw.unit_assumed || !options.crs.empty() ||
        std::abs((in_metres(raw.unit) / crs->unit) - 1) < 1e-5) {
      raw.state_unit(unit);
    }
    if (options.unit.value_or(raw.unit) != *unit) {
      raw.warnings.push_back(
          source.about(fmt::format("ignored its CRS, which is in {}", symbol(*unit))));
      crs.reset();
    }
  } else if (raw.height_unit && raw.unit_assumed) {
    raw.state_unit(unit_of_length(*raw.height_unit));
  }
  if (options.unit && *options.unit != raw.unit && raw.height_unit == in_metres(raw.unit)) {
    raw.height_unit.reset();
  }
  raw.state_unit(options.unit);
  if (const double factor = raw.height_unit.value_or(in_metres(raw.unit)) / in_metres(raw.unit);
      std::abs(factor - 1) > 1e-9) {
    scale(raw.points, 1, factor);
    const std::optional<Unit> from = unit_of_length(raw.height_unit.value_or(0));
    raw.notes.push_back(
        source.about(fmt::format("converted z from {} to {}, the unit of x and y",
                                 from ? symbol(*from) : "its own unit", symbol(raw.unit))));
  }
  raw.crs = crs ? crs->wkt : "";
  if (!crs && !options.unit && (raw.unit_assumed || raw.names_degrees) && looks_like_degrees(raw)) {
    raw.warnings.push_back(source.about(
        "x and y look like degrees; if they are, give --crs EPSG:4326, and else --units"));
  }
  return raw;
}

}  // namespace

PointFile read_points(const std::filesystem::path& path, const ReadOptions& options) {
  const Source source(path);
  return settle(source, options, parse(path, source, options));
}

PointFile read_sites(const std::filesystem::path& path, const ReadOptions& options) {
  return parse_table(Source(path), options, 2);
}

std::string crs_name(const std::string& wkt) {
  const std::size_t start = wkt.find('"') + 1;
  return printable(wkt.substr(start, wkt.find('"', start) - start));
}

}  // namespace thbfit
