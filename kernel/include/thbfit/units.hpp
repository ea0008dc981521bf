#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace thbfit {

enum class Unit : std::uint8_t { millimetre, centimetre, metre, kilometre, inch, foot, us_foot };

/// The length of the unit in metres.
double in_metres(Unit unit);

/// One of "mm", "cm", "m", "km", "in", "ft" and "us-ft".
std::string_view symbol(Unit unit);

/// The unit with that symbol, if there is one.
std::optional<Unit> parse_unit(std::string_view text);

}  // namespace thbfit
