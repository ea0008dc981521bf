#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "read/angles.hpp"
#include "read/fields.hpp"
#include "read/formats.hpp"
#include "read/hemispheres.hpp"
#include "read/text_file.hpp"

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
  /// The columns with the codes or descriptions of the points.
  std::vector<std::size_t> code_columns;
  std::optional<Hemispheres> hemispheres;
  /// The units and axes that the header gives, with notes and warnings.
  RawPoints facts;
};

/// Reads the head of a table. `dimensions` is 2 or 3.
/// `angles` is what the file came from, if it was rewritten.
TableLayout find_layout(const TextFile& file, const ReadOptions& options, std::size_t dimensions,
                        const DecimalDegrees* angles = nullptr);

}  // namespace thbfit::detail
