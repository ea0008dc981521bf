#pragma once

// Longitudes and latitudes as surveyors write them: 48°10'10.5"N, N 48 10.175, or 48.1694,N. Their
// parts may stand in several fields, so they are rewritten before a table is split into columns.

#include <optional>

#include "read/text_file.hpp"

namespace thbfit::detail {

struct DecimalDegrees {
  /// With the same lines. An angle that filled several columns leaves all but the first empty.
  TextFile file;
  /// The positions in its text of the first row's longitude and latitude.
  std::size_t east = 0;
  std::size_t north = 0;
  /// No letter or value tells which is which, and latitude was taken to come first.
  bool is_order_guessed = false;
};

/// Empty unless most rows of the table's head have a pair of such angles. Unless a header or the
/// user names them, those that follow a point's x, y and z do not count.
std::optional<DecimalDegrees> rewrite_angles(const TextFile& file, bool has_given_columns);

}  // namespace thbfit::detail
