// From what a file says to points in one unit, with a CRS that suits them.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "gdal/gdal.hpp"
#include "read/chunks.hpp"
#include "read/formats.hpp"
#include "read/shapes.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

Box bounds_of(const PointFile& file) {
  const std::vector<Point3>& points = file.points;
  Box box;
  for (const Line& line : file.lines) box.extend({line[0].x, line[0].y});
  for (std::size_t k = 0; k < points.size(); k += 1 + (points.size() / 10'000)) {
    box.extend({points[k].x, points[k].y});
  }
  return box;
}

/// A value that often stands for "no data".
bool is_mark(double z) {
  return z <= -999 &&
         (z == -999 || z == -9999 || z == -99'999 || z == -999'999 || z == -32'767 || z == -32'768);
}

/// The counts of the heights that may stand for "no data", and the range of the others.
struct Census {
  std::size_t marks = 0;
  std::size_t zeros = 0;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
};

Census census_of(std::span<const Point3> points, int threads) {
  constexpr std::size_t chunk = 1 << 16;
  std::vector<Census> parts((points.size() + chunk - 1) / chunk);
  for_each_chunk(threads, parts.size(), [&](std::size_t k) {
    Census part;
    for (const Point3& p :
         points.subspan(k * chunk, std::min(chunk, points.size() - (k * chunk)))) {
      if (p.z == 0 || is_mark(p.z)) {
        ++(p.z == 0 ? part.zeros : part.marks);
      } else {
        part.low = std::min(part.low, p.z);
        part.high = std::max(part.high, p.z);
      }
    }
    parts[k] = part;
  });
  Census all;
  for (const auto& [marks, zeros, low, high] : parts) {
    all = {all.marks + marks, all.zeros + zeros, std::min(all.low, low), std::max(all.high, high)};
  }
  return all;
}

/// In degrees, terrain is far higher than it is wide.
bool looks_like_degrees(const RawPoints& raw, double relief) {
  const Box box = bounds_of(raw);
  return could_be_degrees(box) && (raw.names_degrees || relief > 4 * box.diagonal());
}

/// Heights that stand alone, far from all others, at a value that marks "no data".
void drop_no_data(const Source& source, const Census& census, RawPoints& raw) {
  const auto [marks, zeros, low, high] = census;
  if (!(high > low)) return;
  if (zeros > 0 && std::max(low, -high) > 2 * (high - low) && raw.points.size() > zeros + 4) {
    raw.warnings.push_back(source.about(
        fmt::format("{} exactly 0, far from the others; that was kept, but may stand for no data",
                    zeros == 1 ? "1 height is" : fmt::format("{} heights are", zeros))));
  }
  const auto is_no_data = [&](const Point3& p) { return is_mark(p.z) && p.z < census.low - 500; };
  if (marks == 0) return;
  if (const std::size_t dropped = erase_points(raw, is_no_data); dropped > 0) {
    raw.rim.clear();
    raw.warnings.push_back(source.about(
        fmt::format("points whose height marks no data, as -9999 does, left out: {}", dropped)));
  }
}

Crs given_crs_for(const Source& source, const ReadOptions& options, const RawPoints& raw) {
  Crs crs = given_crs("crs", options.crs);
  const Box box = bounds_of(raw);
  if (crs.is_geographic && !could_be_degrees(box)) {
    const bool is_swapped = could_be_degrees({{box.min.y, box.min.x}, {box.max.y, box.max.x}});
    throw OptionError(
        "crs",
        fmt::format(
            "is in degrees, but the coordinates of {} are not{}", source.name(),
            is_swapped ? "; if latitude comes first, give " + options.spelling("columns") : ""));
  }
  // A CRS for x and y leaves what the file says of z.
  if (const std::optional<Crs> own = describe_crs(raw.crs); own && !crs.height_unit) {
    crs.height_unit = own->height_unit;
  }
  return crs;
}

std::optional<Crs> settle_crs(const Source& source, const ReadOptions& options, RawPoints& raw) {
  if (!options.crs.empty()) return given_crs_for(source, options, raw);
  if (raw.crs.empty()) return std::nullopt;
  std::optional<Crs> crs = describe_crs(raw.crs);
  // GeoJSON claims degrees by default, whatever it holds.
  if (crs && (!crs->is_geographic || could_be_degrees(bounds_of(raw)))) return crs;
  raw.warnings.push_back(source.about(
      has_gdal() ? "ignored its CRS, which is unknown or does not suit its coordinates; " +
                       options.spelling("crs") + " sets one"
                 : "ignored its CRS, since this build has no GDAL"));
  return std::nullopt;
}

/// Settles the unit of x and y. A CRS in another unit is dropped.
void settle_unit(const Source& source, const ReadOptions& options, std::optional<Crs>& crs,
                 RawPoints& raw) {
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
  } else if (raw.height_unit && raw.unit_assumed && !options.unit) {
    // Heights in feet come with sites in feet. Depths in centimetres come with sites in metres.
    const std::optional<Unit> unit = unit_of_length(*raw.height_unit);
    if (*raw.height_unit > 0.3 && *raw.height_unit <= 1) raw.state_unit(unit);
    if (raw.unit != Unit::metre && !raw.unit_assumed && !crs) {
      raw.notes.push_back(
          source.about(fmt::format("took x and y to be in {}, as z is; {} changes that",
                                   symbol(raw.unit), options.spelling("unit"))));
    }
  }
  if (options.unit && !raw.unit_assumed && raw.height_unit == in_metres(raw.unit)) {
    raw.height_unit.reset();
  }
  raw.state_unit(options.unit);
}

void settle_heights(const Source& source, const ReadOptions& options, RawPoints& raw) {
  double factor = raw.height_unit.value_or(in_metres(raw.unit)) / in_metres(raw.unit);
  if (std::abs(factor - 1) > 1e-9) {
    const std::optional<Unit> from = unit_of_length(raw.height_unit.value_or(0));
    raw.notes.push_back(
        source.about(fmt::format("converted z from {} to {}, the unit of x and y",
                                 from ? symbol(*from) : "its own unit", symbol(raw.unit))));
  } else {
    factor = 1;
  }
  if (!std::isnormal(options.z_scale)) {
    throw OptionError("z_scale", "must be a number other than 0");
  }
  if (raw.names_depth && options.z_scale == 1) {
    raw.notes.push_back(source.about("took depth as z, with its sign unchanged; " +
                                     options.spelling("z_scale", "-1") + " turns it over"));
  }
  factor *= options.z_scale;
  if (factor == 1) return;
  const auto scale = [&](std::vector<Point3>& points) {
    for (Point3& p : points) p.z = (p.z * factor) + 0.0;
  };
  scale(raw.points);
  std::ranges::for_each(raw.lines, scale);
}

}  // namespace

PointFile settle(const Source& source, ReadOptions options, RawPoints raw, bool is_one_of_several) {
  if (!raw.z_field_problem.empty()) {
    if (!is_one_of_several) throw OptionError("z_field", raw.z_field_problem);
    raw.warnings.push_back(source.about(
        fmt::format("has no field {}, and was read without it", quoted_piece(options.z_field))));
  }
  if (raw.points.empty()) {
    if (raw.lines.empty()) source.fail("the file holds no points");
    if (!is_one_of_several) {
      source.fail("its lines have no heights; add an input with points to drape them on");
    }
    raw.notes.push_back(
        source.about("its lines have no heights, and are draped on the other inputs"));
  }
  const Census census = census_of(raw.points, options.threads);
  drop_no_data(source, census, raw);
  if (is_one_of_several && !options.crs.empty() && !raw.crs.empty()) {
    options.crs.clear();
    raw.notes.push_back(source.about("kept its own CRS; " + options.spelling("crs") +
                                     " is for the inputs that have none"));
  }
  std::optional<Crs> crs = settle_crs(source, options, raw);
  if (crs && !raw.height_unit) raw.height_unit = crs->height_unit;
  settle_unit(source, options, crs, raw);
  settle_heights(source, options, raw);
  raw.crs = crs ? crs->wkt : "";
  if (!crs && !options.unit && (raw.unit_assumed || raw.names_degrees) &&
      looks_like_degrees(raw, std::abs(options.z_scale) * (census.high - census.low))) {
    raw.warnings.push_back(
        source.about(fmt::format("x and y look like degrees; if they are, give {}, and else {}",
                                 options.spelling("crs", "EPSG:4326"), options.spelling("unit"))));
  }
  return raw;
}

}  // namespace thbfit::detail
