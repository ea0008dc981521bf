#include "thbfit/units.hpp"

#include <array>

#include "thbfit/names.hpp"

namespace thbfit {

double in_metres(Unit unit) {
  // In the order of Unit.
  constexpr std::array lengths{0.001, 0.01, 1.0, 1000.0, 0.0254, 0.3048, 1200.0 / 3937.0};
  return lengths.at(static_cast<std::size_t>(unit));
}

std::string_view symbol(Unit unit) { return name_of(unit); }

std::optional<Unit> parse_unit(std::string_view text) { return find_named<Unit>(text); }

}  // namespace thbfit
