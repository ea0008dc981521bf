#include "read/unit_names.hpp"

#include <array>
#include <cmath>
#include <string>

#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

// In the order of Unit.
constexpr std::array<std::string_view, 7> names{
    " mm millimeter millimetre ",
    " cm centimeter centimetre ",
    " m meter metre ",
    " km kilometer kilometre ",
    " in inch inche ",
    " ft foot feet internationalfoot ",
    " usft ftu footu usfoot usfeet ussurveyfoot ussurveyfeet "};

}  // namespace

std::optional<Unit> unit_named(std::string_view name) {
  std::string word = lower_case(name);
  std::erase_if(word, [](char c) { return c < 'a' || c > 'z'; });
  if (word.size() > 2 && word.ends_with('s')) word.pop_back();
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (names.at(k).find(" " + word + " ") != std::string_view::npos) return static_cast<Unit>(k);
  }
  return std::nullopt;
}

std::optional<Unit> unit_of_length(double metres) {
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (std::abs((metres / in_metres(static_cast<Unit>(k))) - 1) < 2e-7) {
      return static_cast<Unit>(k);
    }
  }
  return std::nullopt;
}

}  // namespace thbfit::detail
