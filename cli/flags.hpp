#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "thbfit/spelling.hpp"

namespace thbfit::cli {

/// The flag that sets a field of the library's options, with a value if there is one.
inline std::string flag_for(std::string_view field, std::string_view value = {}) {
  if (field == "layout") field = "patches";
  if (field == "validation") field = "validate";
  if (field == "unit") field = "units";
  if (field == "point_tolerances") field = "tolerance_column";
  std::string flag = std::string("--").append(field);
  std::ranges::replace(flag, '_', '-');
  return flag.append(value.empty() ? "" : " ").append(value);
}

inline constexpr Spelling as_flags(flag_for);

}  // namespace thbfit::cli
