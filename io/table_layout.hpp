#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "text_file.hpp"
#include "thbfit/read.hpp"

namespace thbfit::detail {

/// Where the coordinates stand in a text table.
struct TableLayout {
  /// ',' or ';', or ' ' for any run of spaces and tabs.
  char separator = ' ';
  /// The columns of x, y and perhaps z, counted from 0.
  std::vector<std::size_t> columns;
  std::optional<std::size_t> tolerance_column;
  /// The text from the first row of data on.
  std::string_view body;
  /// The line that gives the number of rows, if there is one.
  std::string_view count_line;
  std::vector<std::string> notes;
};

/// Reads the head of a table. `dimensions` is 2 or 3.
TableLayout find_layout(const TextFile& file, const ReadOptions& options, std::size_t dimensions);

/// Replaces `fields` by those of a trimmed line.
void split_fields(std::string_view line, char separator, std::vector<std::string_view>& fields);

/// Removes from `text` the next line that is neither blank nor a comment, and returns it; an empty
/// one at the end.
std::string_view take_row(std::string_view& text);

}  // namespace thbfit::detail
