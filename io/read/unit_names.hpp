#pragma once

#include <optional>
#include <string_view>

#include "thbfit/units.hpp"

namespace thbfit::detail {

/// The unit that a file means by a name such as "m", "Meters" or "USSurveyFoot".
std::optional<Unit> unit_named(std::string_view name);

/// The unit of that many metres.
std::optional<Unit> unit_of_length(double metres);

}  // namespace thbfit::detail
