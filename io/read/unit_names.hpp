#pragma once

// The one table of the units that files state. A length is that of a unit, in metres.

#include <optional>
#include <string>
#include <string_view>

#include "thbfit/units.hpp"

namespace thbfit::detail {

/// For a name such as "m", "Meters" or "USSurveyFoot".
std::optional<double> length_named(std::string_view name);
/// Whether a text is surely a unit, though none of the table's: "cubits", "m/s" or "0.1 mm".
bool is_other_unit(std::string_view text);
/// For a code of the EPSG registry, as GeoTIFF's keys give it, or of DXF's $INSUNITS.
std::optional<double> length_of_epsg(int code);
std::optional<double> length_of_dxf(int code);

/// The unit of that length, if a model can have it.
std::optional<Unit> unit_of_length(double metres);
/// The same, or else the one that such coordinates are converted to.
Unit working_unit(double metres);

/// A symbol or a name, for messages.
std::string name_of_length(double metres);

}  // namespace thbfit::detail
