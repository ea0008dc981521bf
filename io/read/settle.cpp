// From what a file says to points in one unit, with a CRS that suits them.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gdal/gdal.hpp"
#include "read/formats.hpp"
#include "read/heights.hpp"
#include "read/names.hpp"
#include "read/shapes.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/reconstruct.hpp"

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

/// The two feet differ by less, and a name such as "ft" does not tell which is meant.
bool is_alike(double a, double b) { return std::abs((a / b) - 1) < 1e-5; }

/// For x and y, where only z has a unit. Heights in feet come with sites in feet, and those in
/// millimetres or less with a part, unless that would be higher than wide. Depths in centimetres or
/// fathoms come with sites in metres.
std::optional<double> unit_like_height(double height, double relief, const Box& box) {
  const bool is_for_land = height == 1 || is_alike(height, in_metres(Unit::foot));
  const bool is_for_parts = height <= 1e-3 || height == length_named("in");
  if (is_for_land || (is_for_parts && relief <= box.diagonal() && !is_on_a_map(box))) return height;
  return std::nullopt;
}

/// Exactly 1 for the same unit, however it was rounded.
double factor_between(double from, Unit to) {
  return std::abs((from / in_metres(to)) - 1) > 1e-9 ? from / in_metres(to) : 1;
}

class Settler {
 public:
  Settler(const Source& source, ReadOptions options, RawPoints raw)
      : source_(source), options_(std::move(options)), raw_(std::move(raw)) {}

  RawPoints run(bool is_one_of_several) && {
    check_options(is_one_of_several);
    if (raw_.points.empty() && !raw_.is_outside) {
      if (raw_.lines.empty()) source_.fail("the file holds no points");
      if (!is_one_of_several) {
        source_.fail("its lines have no heights; add an input with points to drape them on");
      }
      note("its lines have no heights, and are draped on the other inputs");
    }
    const HeightCensus& census = raw_.census = census_of(raw_.points, options_.threads);
    // The counts of a preview would mislead.
    const std::size_t warnings = raw_.warnings.size();
    drop_no_data(census);
    if (raw_.blocks) raw_.warnings.resize(warnings);
    relief_ = std::abs(options_.z_scale) * (census.high - census.low);
    if (is_one_of_several && !options_.crs.empty() && describe_crs(raw_.crs) &&
        (raw_.degrees != Claim::implied || suits_default_degrees(rough_bounds(raw_), relief_))) {
      options_.crs.clear();
      note("kept its own CRS; " + options_.spelling("crs") + " is for the inputs that have none");
    }
    std::optional<Crs> crs = settle_crs();
    if (raw_.normals.size() != raw_.points.size() || options_.z_scale != 1 || crs) {
      raw_.normals.clear();
    }
    const bool shows_object = raw_.is_table && !crs && raw_.degrees == Claim::none &&
                              raw_.lines.empty() && !is_on_a_map(rough_bounds(raw_)) &&
                              is_object(raw_.points);
    if (!crs && !shows_object && !options_.unit && !raw_.plan_unit && raw_.degrees == Claim::none &&
        looks_like_degrees(rough_bounds(raw_), relief_)) {
      warn(fmt::format("x and y look like degrees; if they are, give {}, and else {}",
                       options_.spelling("crs", "EPSG:4326"), options_.spelling("unit")));
    }
    settle_units(crs);
    raw_.crs = crs ? crs->wkt : "";
    const bool has_unit_of_parts = raw_.unit == Unit::millimetre || raw_.unit == Unit::inch;
    raw_.is_scan = (raw_.is_scan || shows_object || (raw_.is_table && has_unit_of_parts)) && !crs &&
                   !is_on_a_map(rough_bounds(raw_));
    if (raw_.depth != Claim::none && options_.z_scale == 1) {
      tell(raw_.depth == Claim::stated,
           fmt::format("{}took depth as z, with its sign unchanged; {} turns it over",
                       raw_.depth == Claim::stated ? "its vertical axis points down; " : "",
                       options_.spelling("z_scale", "-1")));
    }
    return std::move(raw_);
  }

 private:
  void note(std::string_view text) { raw_.notes.push_back(source_.about(text)); }
  void warn(std::string_view text) { raw_.warnings.push_back(source_.about(text)); }
  void tell(bool is_warning, std::string_view text) { is_warning ? warn(text) : note(text); }

  void drop_no_data(const HeightCensus& census) {
    const auto [marks, zeros, low, high] = census;
    if (high > low && zeros > 0 && std::max(low, -high) > 2 * (high - low) &&
        raw_.points.size() > zeros + 4 && (raw_.triangles.empty() || zeros < 3)) {
      warn((zeros == 1 ? "1 height is" : fmt::format("{} heights are", zeros)) +
           " exactly 0, far from the others; that was kept, but may stand for no data");
    }
    if (marks == 0) return;
    const auto is_no_data = [&](const Point3& p) { return census.is_no_data(p.z); };
    const auto first = std::ranges::find_if(raw_.points, is_no_data);
    if (first == raw_.points.end()) return;
    const double mark = first->z;
    warn(describe_marks(mark, erase_points(raw_, is_no_data)));
    raw_.rim.clear();
  }

  [[nodiscard]] Crs given_crs_for(const Box& box) const {
    Crs crs = given_crs("crs", options_.crs);
    if (crs.is_geographic && !could_be_degrees(box)) {
      const bool is_swapped = could_be_degrees({{box.min.y, box.min.x}, {box.max.y, box.max.x}});
      const std::string hint =
          is_swapped ? "; if latitude comes first, give " + options_.spelling("columns") : "";
      throw OptionError("crs", fmt::format("is in degrees, but the coordinates of {} are not{}",
                                           source_.name(), hint));
    }
    return crs;
  }

  /// For a file that has degrees but names no datum.
  std::optional<Crs> crs_for_degrees(const Box& box) {
    if (raw_.degrees != Claim::stated || options_.unit || raw_.plan_unit) return std::nullopt;
    if (!could_be_degrees(box)) {
      warn(
          "it names longitude and latitude, but x and y are out of range for degrees, and were "
          "taken as lengths");
      return std::nullopt;
    }
    warn(has_gdal()
             ? fmt::format("took x and y to be degrees on WGS 84, as with {}, which can name "
                           "another datum; for lengths, give {}",
                           options_.spelling("crs", "EPSG:4326"), options_.spelling("unit"))
             : "x and y are degrees, which this build cannot project without GDAL");
    return describe_crs("EPSG:4326");
  }

  /// Also takes what the CRS says of z, and the unit of a local one.
  std::optional<Crs> settle_crs() {
    const Box box = rough_bounds(raw_);
    const CrsFacts own = inspect_crs(raw_.crs);
    const CrsFacts given = inspect_crs(options_.crs);
    const CrsFacts& vertical = given.height_unit ? given : own;
    if (!raw_.height_unit) raw_.height_unit = vertical.height_unit;
    if (vertical.is_depth) raw_.depth = Claim::stated;
    if (!options_.crs.empty()) return given_crs_for(box);
    if (!raw_.plan_unit) raw_.plan_unit = own.local_unit;
    if (raw_.crs.empty() || own.is_placeless) return crs_for_degrees(box);

    std::optional<Crs> crs = describe_crs(raw_.crs);
    std::string problem = "ignored its CRS, which is unknown or does not suit its coordinates";
    if (crs && (!crs->is_geographic || could_be_degrees(box))) {
      if (raw_.degrees != Claim::implied || suits_default_degrees(box, relief_)) return crs;
      problem = "took x and y to be local coordinates, not the degrees that its format implies";
    }
    warn(has_gdal() ? fmt::format("{}; {} sets a CRS", problem, options_.spelling("crs"))
                    : "ignored its CRS, since this build has no GDAL");
    return std::nullopt;
  }

  /// An option that suits only some files is an error for a lone one that it does not suit.
  void check_options(bool is_one_of_several) {
    if (!raw_.z_field_problem.empty()) {
      if (!is_one_of_several) throw OptionError("z_field", raw_.z_field_problem);
      warn(fmt::format("has no field {}, and was read without it", quoted_piece(options_.z_field)));
    }
    if (!raw_.has_codes && !(options_.codes + options_.skip_codes + options_.breaklines).empty()) {
      if (!is_one_of_several) {
        const char* const other = options_.skip_codes.empty() ? "breaklines" : "skip_codes";
        throw OptionError(options_.codes.empty() ? other : "codes",
                          source_.name() + " has no points with codes or descriptions");
      }
      warn("has no codes or descriptions, and was read whole");
    }
  }

  /// The length of a unit of x and y; in a geographic CRS, that of the unit which z is to have.
  std::optional<double> find_plan_unit(const std::optional<Crs>& crs) {
    if (options_.unit) return in_metres(*options_.unit);
    if (crs && !crs->is_geographic) {
      // A file may name a CRS in metres and state that its own coordinates are in feet.
      const bool overrides =
          raw_.plan_unit && options_.crs.empty() && !is_alike(*raw_.plan_unit, crs->unit);
      return overrides ? raw_.plan_unit : crs->unit;
    }
    if (raw_.plan_unit) return raw_.plan_unit;
    const Box box = rough_bounds(raw_);
    const auto doubt = [&](bool is_warning, const std::string& text) {
      tell(is_warning, fmt::format("{}; {} changes that", text, options_.spelling("unit")));
    };
    if (raw_.doubtful_unit) {
      doubt(!is_on_a_map(box),
            fmt::format("took its unit to be {}, though it says {}, as templates do "
                        "whatever is drawn",
                        symbol(raw_.unit), name_of_length(*raw_.doubtful_unit)));
    }
    if (!raw_.height_unit) return std::nullopt;
    const double height = *raw_.height_unit;
    const std::optional<double> unit = unit_like_height(height, relief_, box);
    if (crs) return unit > 0.3 ? unit : std::nullopt;
    if (unit != 1) {
      const std::string name = name_of_length(unit.value_or(in_metres(raw_.unit)));
      doubt(!(unit > 0.3), unit ? fmt::format("took x and y to be in {}, as z is", name)
                                : fmt::format("took x and y to be in {}, though z is in {}", name,
                                              name_of_length(height)));
    }
    return unit;
  }

  void suit_crs(std::optional<Crs>& crs) {
    if (!crs || crs->is_geographic || unit_of_length(crs->unit) == raw_.unit) return;
    const std::string own = name_of_length(crs->unit);
    if (options_.unit) {
      warn("ignored its CRS, which is in " + own);
      crs.reset();
    } else {
      note(fmt::format("restated its CRS, which is in {}, in {}", own, symbol(raw_.unit)));
      crs = in_unit(*crs, raw_.unit);
    }
  }

  /// Settles the unit of x and y and that of z apart, and brings all to one that a model can have.
  /// A CRS is restated in that unit, or dropped if the options contradict it.
  void settle_units(std::optional<Crs>& crs) {
    if (!raw_.unknown_unit.empty() && !options_.unit) {
      source_.fail(fmt::format("its unit {} is no known length; {} says which unit to take",
                               raw_.unknown_unit, options_.spelling("unit")));
    }
    // A unit that the file states for all three is the one that the options correct.
    const std::optional<double> own = crs && !crs->is_geographic ? crs->unit : raw_.plan_unit;
    if (options_.unit && own && raw_.height_unit && is_alike(*own, *raw_.height_unit)) {
      raw_.height_unit.reset();
    }
    const std::optional<double> stated = find_plan_unit(crs);
    const double plan = stated.value_or(in_metres(raw_.unit));
    raw_.unit = working_unit(plan);
    raw_.unit_assumed = !stated;
    suit_crs(crs);

    const bool is_in_degrees = crs && crs->is_geographic;
    const double across =
        unit_of_length(plan) || is_in_degrees ? 1 : factor_between(plan, raw_.unit);
    const double height = raw_.height_unit.value_or(plan);
    const double up = unit_of_length(height) == raw_.unit ? 1 : factor_between(height, raw_.unit);
    if (across != 1) {
      note(fmt::format("converted {} from {} to {}, which is also the tolerance's unit",
                       up == across ? "x, y and z" : "x and y", name_of_length(plan),
                       symbol(raw_.unit)));
    }
    if (up != 1 && up != across) {
      note(fmt::format("converted z from {} to {}, the unit of x and y", name_of_length(height),
                       symbol(raw_.unit)));
    }
    if (!std::isnormal(options_.z_scale)) {
      throw OptionError("z_scale", "must be a number other than 0");
    }
    raw_.across = across;
    raw_.up = up * options_.z_scale;
    scale_positions(raw_, raw_.across, raw_.up);
    for (double& tolerance : raw_.tolerances) tolerance *= across;
  }

  const Source& source_;
  ReadOptions options_;
  RawPoints raw_;
  /// The range of z.
  double relief_ = 0;
};

}  // namespace

RawPoints settle(const Source& source, ReadOptions options, RawPoints raw, bool is_one_of_several) {
  return Settler(source, std::move(options), std::move(raw)).run(is_one_of_several);
}

void warn_of_stretch(PointFile& file, const std::string& prefix, const Spelling& spelling) {
  if (file.crs.empty()) return;
  const double stretch = stretch_at(file.crs, rough_bounds(file).centre());
  if (!(std::abs(stretch - 1) > 0.01)) return;
  file.warnings.push_back(fmt::format(
      "{}{} {} lengths here by {:.3g}%, so slopes and volumes are not true; {} projects a fit to "
      "another CRS",
      prefix, crs_name(file.crs), stretch > 1 ? "stretches" : "shrinks",
      100 * std::abs(stretch - 1), spelling("to_crs")));
}

void warn_of_tiny_part(PointFile& file, const std::string& prefix, const Spelling& spelling) {
  if (!file.unit_assumed || !file.is_scan || file.triangles.empty()) return;
  double across = 0;
  for (const auto axis : {&Point3::x, &Point3::y, &Point3::z}) {
    const auto [low, high] = std::ranges::minmax(file.points, {}, axis);
    across = std::max(across, high.*axis - low.*axis);
  }
  if (across * in_metres(file.unit) >= in_metres(Unit::millimetre)) return;
  file.warnings.push_back(
      fmt::format("{}the part is only {:.3g} {} across, and nothing states its unit; if that is "
                  "metres, give {}",
                  prefix, across, symbol(file.unit), spelling("unit", "m")));
}

}  // namespace thbfit::detail
