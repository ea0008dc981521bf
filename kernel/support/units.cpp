#include "thbfit/units.hpp"

#include <array>

namespace thbfit {
namespace {

struct UnitRow {
  Unit unit;
  std::string_view symbol;
  double metres;
};

constexpr std::array<UnitRow, 7> rows{{{Unit::millimetre, "mm", 0.001},
                                       {Unit::centimetre, "cm", 0.01},
                                       {Unit::metre, "m", 1},
                                       {Unit::kilometre, "km", 1000},
                                       {Unit::inch, "in", 0.0254},
                                       {Unit::foot, "ft", 0.3048},
                                       {Unit::us_foot, "us-ft", 1200.0 / 3937.0}}};

}  // namespace

double in_metres(Unit unit) { return rows.at(static_cast<std::size_t>(unit)).metres; }

std::string_view symbol(Unit unit) { return rows.at(static_cast<std::size_t>(unit)).symbol; }

std::optional<Unit> parse_unit(std::string_view text) {
  for (const UnitRow& row : rows) {
    if (row.symbol == text) return row.unit;
  }
  return std::nullopt;
}

}  // namespace thbfit
