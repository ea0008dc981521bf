#pragma once

#include <charconv>
#include <string>
#include <string_view>

#include "thbfit/spelling.hpp"

namespace thbfit::python {

/// The argument that sets a field of the library's options.
inline std::string keyword_for(std::string_view field) {
  if (field == "layout") return "patches";
  return std::string(field == "unit" ? "units" : field);
}

/// `max_levels` with the backquotes, tolerance=0.1, or surface='freeform'.
inline std::string argument_for(std::string_view field, std::string_view value) {
  if (value.empty()) return "`" + keyword_for(field) + "`";
  const std::string text(value);
  const char* const end = text.data() + text.size();
  double number = 0;
  const bool is_number = std::from_chars(text.data(), end, number).ptr == end;
  return keyword_for(field) + (is_number ? "=" + text : "='" + text + "'");
}

inline constexpr Spelling as_arguments(argument_for);

}  // namespace thbfit::python
