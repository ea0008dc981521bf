#pragma once

#include <string_view>
#include <vector>

#include "read/fields.hpp"
#include "read/text_file.hpp"

namespace thbfit::detail {

/// The first lines of a table, split in the dialect that suits them best.
struct TableHead {
  struct Line {
    std::string_view text;
    /// Those of a comment are without its mark, as it may be a header.
    Fields fields;
    /// None for a comment.
    std::vector<bool> is_number;

    [[nodiscard]] bool has_number(std::size_t column) const {
      return column < is_number.size() && is_number[column];
    }
  };

  Dialect dialect;
  /// Without the blank ones.
  std::vector<Line> lines;
  /// The positions of the lines with a number for each dimension.
  std::vector<std::size_t> rows;
  /// The columns in which most of those have a number.
  std::vector<std::size_t> number_columns;
  /// Those whose numbers could all be decimals, or all have grouped thousands.
  std::vector<std::size_t> doubtful_columns;

  /// 0 where a line has no number.
  [[nodiscard]] double value(const Line& line, std::size_t column) const;
  [[nodiscard]] double value(std::size_t line, std::size_t column) const {
    return value(lines[line], column);
  }
};

/// Whether the first column counts the points, in a table whose rows begin at line `start`.
bool starts_with_point_numbers(const TableHead& head, std::size_t start, std::size_t dimensions);

/// Throws InputError if no line holds that many numbers.
TableHead read_head(const TextFile& file, std::size_t dimensions);

}  // namespace thbfit::detail
