#include "read/unit_names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

struct Entry {
  double metres = 1;
  std::string_view symbol;
  /// In small letters alone, each between blanks, and without a plural's s.
  std::string_view names;
  int epsg = 0;
  int dxf = 0;
};

constexpr double foot = 0.3048;
constexpr double us_foot = 1200.0 / 3937;

constexpr auto entries = std::to_array<Entry>({
    {1e-10, "angstroms", " angstrom ", 0, 11},
    {1e-9, "nm", " nm nanometer nanometre ", 0, 12},
    {1e-6, "micrometres", " um micron micrometer micrometre mikrometer ", 0, 13},
    {1e-3, "mm", " mm millimeter millimetre ", 1025, 4},
    {1e-2, "cm", " cm centimeter centimetre zentimeter ", 1033, 5},
    {0.1, "dm", " dm decimeter decimetre ", 0, 14},
    // Surveyors join the metre to their datum: mASL, mAHD.
    {1, "m", " m meter metre metro metri mtr masl mamsl mahd maod mod mnap mnn mnhn ", 9001, 6},
    {1000, "km", " km kilometer kilometre ", 9036, 7},
    {foot / 12e6, "microinches", " uin microinch microinche ", 0, 8},
    {foot / 12e3, "mils", " mil thou ", 0, 9},
    {foot / 12, "in", " in inch inche ", 0, 1},
    {foot, "ft", " ft foot feet ift intft intlft intlfeet internationalfoot internationalfeet ",
     9002, 2},
    {us_foot, "us-ft",
     " usft sft ftu footu feetu usfoot usfeet surveyfoot surveyfeet ussurveyft ussurveyfoot "
     "ussurveyfeet ",
     9003, 21},
    {0.3047972654, "Clarke's feet", " clarkesfoot footclarke ", 9005},
    {0.66 * foot, "links", " link ", 9098},
    {3 * foot, "yards", " yd yard ", 9096, 10},
    {6 * foot, "fathoms", " fm fath fathom ", 9014},
    {66 * foot, "chains", " chain ", 9097},
    {5280 * foot, "miles", " mi mile statutemile ", 9093, 3},
    {5280 * us_foot, "US survey miles", " usmi ussurveymile ", 9035, 24},
    {1852, "nautical miles", " nmi nauticalmile ", 9030},
});

bool is_about(double a, double b) { return std::abs((a / b) - 1) < 2e-7; }

template <class Suits>
std::optional<double> find_length(const Suits& suits) {
  const auto* const found = std::ranges::find_if(entries, suits);
  return found == entries.end() ? std::nullopt : std::optional(found->metres);
}

}  // namespace

std::optional<double> length_named(std::string_view name) {
  if (name == "NM") return 1852;
  std::string word = lower_case(name);
  // The micro sign and the letter mu, in UTF-8 and in code pages.
  for (const std::string_view micro : {"\xC2\xB5", "\xCE\xBC", "\xCE\x9C", "\xB5", "\xE6"}) {
    if (const std::size_t at = word.find(micro); at != std::string::npos) {
      word.replace(at, micro.size(), "u");
    }
  }
  // Any other sign makes another unit of it, as in m/s.
  std::erase_if(word, [](char c) { return std::string_view(" _-.'\"()[]").find(c) < 10; });
  if (word.size() > 2 && word.ends_with('s')) word.pop_back();
  return find_length(
      [&](const Entry& e) { return e.names.find(" " + word + " ") != std::string_view::npos; });
}

std::optional<double> length_of_epsg(int code) {
  return find_length([&](const Entry& e) { return code != 0 && e.epsg == code; });
}

std::optional<double> length_of_dxf(int code) {
  return find_length([&](const Entry& e) { return code != 0 && e.dxf == code; });
}

std::optional<Unit> unit_of_length(double metres) { return parse_unit(name_of_length(metres)); }

Unit working_unit(double metres) {
  return unit_of_length(metres).value_or(metres < 1e-3 ? Unit::millimetre : Unit::metre);
}

std::string name_of_length(double metres) {
  for (const Entry& entry : entries) {
    if (is_about(metres, entry.metres)) return std::string(entry.symbol);
  }
  return fmt::format("units of {} m", metres);
}

}  // namespace thbfit::detail
