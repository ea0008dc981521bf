#pragma once

// The words for each choice, which all front ends and files share.

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

#include "thbfit/errors.hpp"
#include "thbfit/patches.hpp"
#include "thbfit/summary.hpp"
#include "thbfit/units.hpp"

namespace thbfit {

// Each is in the order of its enumeration.
constexpr auto names_of(Method /*type*/) { return std::array{"compact", "local"}; }
constexpr auto names_of(Outliers /*type*/) { return std::array{"keep", "reject", "rms"}; }
constexpr auto names_of(SurfaceKind /*type*/) { return std::array{"height", "freeform", "auto"}; }
constexpr auto names_of(Edges /*type*/) { return std::array{"straight", "smooth"}; }
constexpr auto names_of(Faces /*type*/) { return std::array{"auto", "patches"}; }
constexpr auto names_of(Effort /*type*/) { return std::array{"quick", "normal", "best"}; }
constexpr auto names_of(Follow /*type*/) { return std::array{"points", "lines", "faces"}; }
constexpr auto names_of(Layout /*type*/) { return std::array{"merged", "levels", "single"}; }
constexpr auto names_of(Chart /*type*/) {
  return std::array{"xy", "plane", "conformal", "given", "patches"};
}
constexpr auto names_of(Stop /*type*/) {
  return std::array{"tolerance_met", "level_limit", "size_limit",      "conflicting_heights",
                    "noise",         "fold",        "points_left_out", "coarse_tolerance",
                    "rim_missed",    "crossing",    "memory_limit",    "stalled",
                    "check_failed",  "not_closed",  "layers"};
}
constexpr auto names_of(Unit /*type*/) {
  return std::array{"mm", "cm", "m", "km", "in", "ft", "us-ft"};
}

template <class Enum>
  requires std::is_enum_v<Enum>
const char* name_of(Enum value) {
  return names_of(value).at(static_cast<std::size_t>(value));
}

template <class Enum>
std::optional<Enum> find_named(std::string_view text) {
  constexpr auto names = names_of(Enum{});
  const auto index = std::ranges::find(names, text) - names.begin();
  return index == std::ssize(names) ? std::nullopt : std::optional(static_cast<Enum>(index));
}

/// Such as "keep|reject|rms".
template <class Enum>
std::string all_names() {
  std::string text;
  for (const char* name : names_of(Enum{})) text.append(text.empty() ? "" : "|").append(name);
  return text;
}

/// Throws OptionError for a word that names no value.
template <class Enum>
Enum named(const std::string& option, const std::string& text) {
  if (const std::optional<Enum> value = find_named<Enum>(text)) return *value;
  throw OptionError(option, "expected " + all_names<Enum>() + ", but got '" + text + "'");
}

}  // namespace thbfit
