// From what a file says to points in one unit, with a CRS that suits them.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gdal/gdal.hpp"
#include "read/formats.hpp"
#include "read/no_data.hpp"
#include "read/settle_units.hpp"
#include "read/shapes.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// In degrees, terrain is far higher than it is wide.
bool looks_like_degrees(const Box& box, double relief) {
  return could_be_degrees(box) && relief > 4 * box.diagonal();
}

/// A site that spans a degree, or lies at (0, 0), is in local coordinates.
bool suits_default_degrees(const Box& box, double relief) {
  const double from_origin = std::hypot(box.centre().x, box.centre().y);
  return looks_like_degrees(box, relief) ||
         (could_be_degrees(box) && box.diagonal() < std::min(1.0, from_origin / 2));
}

void drop_no_data(const Source& source, const HeightCensus& census, RawPoints& raw) {
  const auto [marks, zeros, low, high] = census;
  if (high > low && zeros > 0 && std::max(low, -high) > 2 * (high - low) &&
      raw.points.size() > zeros + 4 && (raw.triangles.empty() || zeros < 3)) {
    raw.warnings.push_back(source.about(
        fmt::format("{} exactly 0, far from the others; that was kept, but may stand for no data",
                    zeros == 1 ? "1 height is" : fmt::format("{} heights are", zeros))));
  }
  if (marks == 0) return;
  const auto is_no_data = [&](const Point3& p) { return census.is_no_data(p.z); };
  const auto first = std::ranges::find_if(raw.points, is_no_data);
  if (first == raw.points.end()) return;
  const double mark = first->z;
  raw.warnings.push_back(source.about(describe_marks(mark, erase_points(raw, is_no_data))));
  raw.rim.clear();
}

Crs given_crs_for(const Source& source, const ReadOptions& options, const Box& box) {
  Crs crs = given_crs("crs", options.crs);
  if (crs.is_geographic && !could_be_degrees(box)) {
    const bool is_swapped = could_be_degrees({{box.min.y, box.min.x}, {box.max.y, box.max.x}});
    throw OptionError(
        "crs",
        fmt::format(
            "is in degrees, but the coordinates of {} are not{}", source.name(),
            is_swapped ? "; if latitude comes first, give " + options.spelling("columns") : ""));
  }
  return crs;
}

/// For a file that has degrees but names no datum.
std::optional<Crs> crs_for_degrees(const Source& source, const ReadOptions& options, const Box& box,
                                   RawPoints& raw) {
  if (raw.degrees != Claim::stated || options.unit || raw.plan_unit) return std::nullopt;
  if (!could_be_degrees(box)) {
    raw.warnings.push_back(source.about(
        "it names longitude and latitude, but x and y are out of range for degrees, and were taken "
        "as lengths"));
    return std::nullopt;
  }
  raw.warnings.push_back(source.about(
      has_gdal() ? fmt::format("took x and y to be degrees on WGS 84, as with {}, which can name "
                               "another datum; for lengths, give {}",
                               options.spelling("crs", "EPSG:4326"), options.spelling("unit"))
                 : "x and y are degrees, which this build cannot project without GDAL"));
  return describe_crs("EPSG:4326");
}

/// Also takes what the CRS says of z, and the unit of a local one.
std::optional<Crs> settle_crs(const Source& source, const ReadOptions& options, double relief,
                              RawPoints& raw) {
  const Box box = rough_bounds(raw);
  const CrsFacts own = inspect_crs(raw.crs);
  const CrsFacts given = inspect_crs(options.crs);
  if (!raw.height_unit) raw.height_unit = given.height_unit ? given.height_unit : own.height_unit;
  if (given.height_unit ? given.is_depth : own.is_depth) raw.depth = Claim::stated;
  if (!options.crs.empty()) return given_crs_for(source, options, box);
  if (!raw.plan_unit) raw.plan_unit = own.local_unit;
  if (raw.crs.empty() || own.is_placeless) return crs_for_degrees(source, options, box, raw);

  std::optional<Crs> crs = describe_crs(raw.crs);
  std::string problem = "ignored its CRS, which is unknown or does not suit its coordinates";
  if (crs && (!crs->is_geographic || could_be_degrees(box))) {
    if (raw.degrees != Claim::implied || suits_default_degrees(box, relief)) return crs;
    problem = "took x and y to be local coordinates, not the degrees that its format implies";
  }
  raw.warnings.push_back(
      source.about(has_gdal() ? fmt::format("{}; {} sets a CRS", problem, options.spelling("crs"))
                              : "ignored its CRS, since this build has no GDAL"));
  return std::nullopt;
}

/// An option that suits only some files is an error for a lone one that it does not suit.
void check_options(const Source& source, const ReadOptions& options, bool is_one_of_several,
                   RawPoints& raw) {
  if (!raw.z_field_problem.empty()) {
    if (!is_one_of_several) throw OptionError("z_field", raw.z_field_problem);
    raw.warnings.push_back(source.about(
        fmt::format("has no field {}, and was read without it", quoted_piece(options.z_field))));
  }
  if (!raw.has_codes && !(options.codes.empty() && options.skip_codes.empty())) {
    if (!is_one_of_several) {
      throw OptionError(options.codes.empty() ? "skip_codes" : "codes",
                        source.name() + " has no points with codes or descriptions");
    }
    raw.warnings.push_back(source.about("has no codes or descriptions, and was read whole"));
  }
}

}  // namespace

RawPoints settle(const Source& source, ReadOptions options, RawPoints raw, bool is_one_of_several) {
  check_options(source, options, is_one_of_several, raw);
  if (raw.points.empty() && !raw.is_outside) {
    if (raw.lines.empty()) source.fail("the file holds no points");
    if (!is_one_of_several) {
      source.fail("its lines have no heights; add an input with points to drape them on");
    }
    raw.notes.push_back(
        source.about("its lines have no heights, and are draped on the other inputs"));
  }
  const HeightCensus census = census_of(raw.points, options.threads);
  raw.census = census;
  // The counts of a preview would mislead.
  const std::size_t warnings = raw.warnings.size();
  drop_no_data(source, census, raw);
  if (raw.blocks) raw.warnings.resize(warnings);
  const double relief = std::abs(options.z_scale) * (census.high - census.low);
  if (is_one_of_several && !options.crs.empty() && describe_crs(raw.crs) &&
      (raw.degrees != Claim::implied || suits_default_degrees(rough_bounds(raw), relief))) {
    options.crs.clear();
    raw.notes.push_back(source.about("kept its own CRS; " + options.spelling("crs") +
                                     " is for the inputs that have none"));
  }
  std::optional<Crs> crs = settle_crs(source, options, relief, raw);
  if (!crs && !options.unit && !raw.plan_unit && raw.degrees == Claim::none &&
      looks_like_degrees(rough_bounds(raw), relief)) {
    raw.warnings.push_back(
        source.about(fmt::format("x and y look like degrees; if they are, give {}, and else {}",
                                 options.spelling("crs", "EPSG:4326"), options.spelling("unit"))));
  }
  settle_units(source, options, relief, crs, raw);
  raw.crs = crs ? crs->wkt : "";
  const bool has_unit_of_parts = raw.unit == Unit::millimetre || raw.unit == Unit::inch;
  raw.is_scan = (raw.is_scan || (raw.is_table && has_unit_of_parts)) && !crs &&
                !is_on_a_map(rough_bounds(raw));
  if (raw.depth != Claim::none && options.z_scale == 1) {
    (raw.depth == Claim::stated ? raw.warnings : raw.notes)
        .push_back(source.about(
            fmt::format("{}took depth as z, with its sign unchanged; {} turns it over",
                        raw.depth == Claim::stated ? "its vertical axis points down; " : "",
                        options.spelling("z_scale", "-1"))));
  }
  return raw;
}

}  // namespace thbfit::detail
