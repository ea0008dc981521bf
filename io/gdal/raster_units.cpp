// The places, apart from its CRS, where a raster states its units.

#include <fstream>

#include "gdal/library.hpp"
#include "read/column_names.hpp"
#include "read/text_file.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

std::string item(GDALMajorObjectH object, const std::string& key) {
  const char* const value = GDAL_CALL(GDALGetMetadataItem)(object, key.c_str(), nullptr);
  return value == nullptr ? "" : value;
}

/// From a text that is meant to name a unit, and may add a datum: "m above sea level".
void take_unit(std::string_view text, std::optional<double>& unit, RawPoints& result) {
  const std::string word = lower_case(trimmed(text));
  for (const std::string_view none :
       {"", "1", "-", "no", "none", "n/a", "unknown", "undefined", "unspecified", "user_z_unit",
        "user_x_unit", "user_y_unit", "x", "y", "z", "altitude", "depth", "elevation", "height"}) {
    if (word == none) return;
  }
  unit = length_named(trimmed(text));
  const bool is_compound = word.find_first_of("/^*") != std::string::npos || word.ends_with("-1");
  if (!unit && !is_compound) unit = length_in("z " + std::string(text));
  if (!unit) result.unknown_unit = quoted_piece(text);
}

/// By the CF conventions, an axis is a variable whose attributes tell its role.
void read_netcdf_axes(GDALDatasetH dataset, RawPoints& result) {
  for (const char* const* entry = GDAL_CALL(GDALGetMetadata)(dataset, nullptr);
       entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::string name(text.substr(0, text.find('#')));
    const std::string role = item(dataset, name + "#standard_name");
    const bool is_x = item(dataset, name + "#axis") == "X" || role == "projection_x_coordinate" ||
                      role == "longitude" || !columns_named({name}, 0).empty();
    if (!is_x) continue;
    const std::string unit = item(dataset, name + "#units");
    if (lower_case(unit).starts_with("deg") || role == "longitude") {
      result.degrees = Claim::stated;
    } else if (unit.empty()) {
      result.plan_unit = length_in(item(dataset, name + "#long_name"));
    } else {
      take_unit(unit, result.plan_unit, result);
    }
    // A projected grid may list its longitudes too, which come second to its own axis.
    if (result.plan_unit) {
      result.degrees = Claim::none;
      return;
    }
  }
}

}  // namespace

void read_raster_units(GDALDatasetH dataset, GDALRasterBandH band, RawPoints& result) {
  for (const std::string& text : {std::string(GDAL_CALL(GDALGetRasterUnitType)(band)),
                                  item(band, "units"), item(dataset, "units")}) {
    if (!result.height_unit) take_unit(text, result.height_unit, result);
  }
  if (!result.height_unit) result.height_unit = height_unit_in(item(band, "long_name"));
  if (lower_case(item(band, "positive")) == "down") {
    result.depth = Claim::stated;
  } else if (item(band, "positive").empty() && (has_word(item(band, "standard_name"), "depth") ||
                                                has_word(item(band, "NETCDF_VARNAME"), "depth"))) {
    result.depth = Claim::implied;
  }
  // A program that reprojects the raster keeps this item, so a CRS has the last word.
  if (result.crs.empty()) take_unit(item(dataset, plan_unit_key), result.plan_unit, result);
  // GDAL has already brought the axes to the unit of a CRS.
  if (has_driver(dataset, "netCDF") && result.crs.empty()) read_netcdf_axes(dataset, result);
}

void read_old_projection_file(const std::filesystem::path& path, RawPoints& result) {
  for (const char* extension : {".prj", ".PRJ"}) {
    const auto name = std::filesystem::path(path).replace_extension(extension);
    if (std::error_code unknown; !is_regular_file(name, unknown)) continue;
    std::ifstream file(name);
    for (std::string word; !result.height_unit && file >> word;) {
      if (lower_case(word) != "zunits" || !(file >> word)) continue;
      // Its feet are the US survey's, and a number is that of the units in a metre.
      if (const double count = parse_number(word).value_or(0); count > 0) {
        result.height_unit = 1 / count;
      } else {
        take_unit(lower_case(word) == "feet" ? "usft" : word, result.height_unit, result);
      }
    }
  }
}

}  // namespace thbfit::detail
