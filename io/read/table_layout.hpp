#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "read/fields.hpp"
#include "read/text_file.hpp"
#include "thbfit/read.hpp"

namespace thbfit::detail {

/// Where the coordinates stand in a text table.
struct TableLayout {
  Dialect dialect;
  /// The columns of x, y and perhaps z, counted from 0.
  std::vector<std::size_t> columns;
  std::optional<std::size_t> tolerance_column;
  /// The text from the first row of data on.
  std::string_view body;
  /// The line that gives the number of rows, if there is one.
  std::string_view count_line;
  /// Between blanks, the number of fields that a row needs if its columns are not to shift; or 0.
  std::size_t width = 0;
  /// The header speaks of longitude and latitude, or of depth.
  bool names_degrees = false;
  bool names_depth = false;
  /// The units that the header gives for x and for z.
  std::optional<Unit> unit;
  std::optional<Unit> height_unit;
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
};

/// Reads the head of a table. `dimensions` is 2 or 3.
TableLayout find_layout(const TextFile& file, const ReadOptions& options, std::size_t dimensions);

}  // namespace thbfit::detail
