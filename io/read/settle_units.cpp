#include "read/settle_units.hpp"

#include <fmt/core.h>

#include <cmath>

#include "read/shapes.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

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

/// The length of a unit of x and y; in a geographic CRS, that of the unit which z is to have.
std::optional<double> find_plan_unit(const Source& source, const ReadOptions& options,
                                     double relief, const std::optional<Crs>& crs, RawPoints& raw) {
  if (options.unit) return in_metres(*options.unit);
  if (crs && !crs->is_geographic) {
    // A file may name a CRS in metres and state that its own coordinates are in feet.
    const bool overrides =
        raw.plan_unit && options.crs.empty() && !is_alike(*raw.plan_unit, crs->unit);
    return overrides ? raw.plan_unit : crs->unit;
  }
  if (raw.plan_unit) return raw.plan_unit;
  const Box box = rough_bounds(raw);
  const auto doubt = [&](const std::string& text) {
    return source.about(fmt::format("{}; {} changes that", text, options.spelling("unit")));
  };
  if (raw.doubtful_unit) {
    (is_on_a_map(box) ? raw.notes : raw.warnings)
        .push_back(doubt(fmt::format("took its unit to be {}, though it says {}, as templates do "
                                     "whatever is drawn",
                                     symbol(raw.unit), name_of_length(*raw.doubtful_unit))));
  }
  if (!raw.height_unit) return std::nullopt;
  const double height = *raw.height_unit;
  const std::optional<double> unit = unit_like_height(height, relief, box);
  if (crs) return unit > 0.3 ? unit : std::nullopt;
  if (unit != 1) {
    const std::string name = name_of_length(unit.value_or(in_metres(raw.unit)));
    (unit > 0.3 ? raw.notes : raw.warnings)
        .push_back(doubt(unit ? fmt::format("took x and y to be in {}, as z is", name)
                              : fmt::format("took x and y to be in {}, though z is in {}", name,
                                            name_of_length(height))));
  }
  return unit;
}

void suit_crs(const Source& source, const ReadOptions& options, std::optional<Crs>& crs,
              RawPoints& raw) {
  if (!crs || crs->is_geographic || unit_of_length(crs->unit) == raw.unit) return;
  const std::string own = name_of_length(crs->unit);
  if (options.unit) {
    raw.warnings.push_back(source.about("ignored its CRS, which is in " + own));
    crs.reset();
  } else {
    raw.notes.push_back(source.about(
        fmt::format("restated its CRS, which is in {}, in {}", own, symbol(raw.unit))));
    crs = in_unit(*crs, raw.unit);
  }
}

/// Exactly 1 for the same unit, however it was rounded.
double factor_between(double from, Unit to) {
  return std::abs((from / in_metres(to)) - 1) > 1e-9 ? from / in_metres(to) : 1;
}

}  // namespace

void settle_units(const Source& source, const ReadOptions& options, double relief,
                  std::optional<Crs>& crs, RawPoints& raw) {
  if (!raw.unknown_unit.empty() && !options.unit) {
    source.fail(fmt::format("its unit {} is no known length; {} says which unit to take",
                            raw.unknown_unit, options.spelling("unit")));
  }
  // A unit that the file states for all three is the one that the options correct.
  const std::optional<double> own = crs && !crs->is_geographic ? crs->unit : raw.plan_unit;
  if (options.unit && own && raw.height_unit && is_alike(*own, *raw.height_unit)) {
    raw.height_unit.reset();
  }
  const std::optional<double> stated = find_plan_unit(source, options, relief, crs, raw);
  const double plan = stated.value_or(in_metres(raw.unit));
  raw.unit = working_unit(plan);
  raw.unit_assumed = !stated;
  suit_crs(source, options, crs, raw);

  const bool is_in_degrees = crs && crs->is_geographic;
  const double across = unit_of_length(plan) || is_in_degrees ? 1 : factor_between(plan, raw.unit);
  const double height = raw.height_unit.value_or(plan);
  const double up = unit_of_length(height) == raw.unit ? 1 : factor_between(height, raw.unit);
  if (across != 1) {
    raw.notes.push_back(source.about(fmt::format(
        "converted {} from {} to {}, which is also the tolerance's unit",
        up == across ? "x, y and z" : "x and y", name_of_length(plan), symbol(raw.unit))));
  }
  if (up != 1 && up != across) {
    raw.notes.push_back(source.about(fmt::format("converted z from {} to {}, the unit of x and y",
                                                 name_of_length(height), symbol(raw.unit))));
  }
  if (!std::isnormal(options.z_scale)) {
    throw OptionError("z_scale", "must be a number other than 0");
  }
  raw.across = across;
  raw.up = up * options.z_scale;
  scale_positions(raw, raw.across, raw.up);
  for (double& tolerance : raw.tolerances) tolerance *= across;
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

}  // namespace thbfit::detail
