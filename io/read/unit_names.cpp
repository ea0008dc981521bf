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
    {1e-10, "angstroms", " angstrom \xC3\x85 \xE2\x84\xAB ", 0, 11},
    {1e-9, "nm", " nm nanometer nanometre ", 0, 12},
    {1e-6, "micrometres", " um micron micrometer micrometre mikrometer ", 0, 13},
    {1e-3, "mm", " mm millimeter millimetre millim\xC3\xA8tre \xD0\xBC\xD0\xBC ", 1025, 4},
    {1e-2, "cm", " cm centimeter centimetre centim\xC3\xA8tre zentimeter \xD1\x81\xD0\xBC ", 1033,
     5},
    {0.1, "dm", " dm decimeter decimetre ", 0, 14},
    // Surveyors join the metre to their datum: mASL, mAHD.
    {1, "m",
     " m meter metre metro metri mtr m\xC3\xA8tre m\xE8tre \xD0\xBC masl mamsl mahd maod mnap mnn "
     "mnhn msnm mslm mnpm moh m\xC3\xBCm m\xFCm ",
     9001, 6},
    {10, "decametres", " decameter decametre ", 0, 15},
    {100, "hectometres", " hm hectometer hectometre ", 0, 16},
    {1000, "km", " km kilometer kilometre kilom\xC3\xA8tre \xD0\xBA\xD0\xBC ", 9036, 7},
    {foot / 12e6, "microinches", " uin microinch microinche ", 0, 8},
    {foot / 12e3, "mils", " mil thou ", 0, 9},
    {foot / 12, "in", " in inch inche ", 0, 1},
    {foot, "ft",
     " ft foot feet ift intft intlft intlfeet internationalfoot internationalfeet pie pied fuss "
     "fu\xC3\x9F fu\xDF ",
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

bool is_listed(const std::string& word, std::string_view names) {
  const auto has = [&](const std::string& name) {
    return names.find(" " + name + " ") != std::string_view::npos;
  };
  return has(word) ||
         (word.size() > 2 && word.ends_with('s') && has(word.substr(0, word.size() - 1)));
}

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
  return find_length([&](const Entry& e) { return is_listed(word, e.names); });
}

bool is_other_unit(std::string_view text) {
  const std::string word = lower_case(text);
  const std::size_t end = word.find_first_of("/^");
  if (end != std::string::npos && length_named(word.substr(0, end))) return true;
  // A step, as in "0.1 mm", or thousands.
  const std::size_t name = word.find_first_not_of("0123456789.,/^ ");
  if (name != std::string::npos && length_named(word.substr(name))) {
    return std::ranges::any_of(std::array{"0.", "0,", "1/", "10^", "1000"},
                               [&](const char* start) { return word.starts_with(start); });
  }
  return is_listed(word,
                   " arcmin arcsec au bohr cable cubit furlong ken klafter league ly parsec perch "
                   "perche pixel pm pole ppb ppm px rod rood sazhen shaku smoot toise vara voxel ");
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
