#pragma once

#include <utility>

#include "read/codes.hpp"
#include "read/table_layout.hpp"

namespace thbfit::detail {

inline constexpr std::size_t lines_listed = 5;

/// A run of whole lines, read on its own thread.
struct RowChunk {
  std::string_view text;
  CodeFilter codes;
  std::vector<Point3> points{};
  /// The number of its lines; and the points, each with its line, that follow a line with no point.
  std::size_t lines = 0;
  std::vector<std::pair<std::size_t, std::size_t>> runs{};
  std::vector<double> tolerances{};
  /// The rows that hold no point: their number, and the first few.
  std::size_t skipped = 0;
  std::vector<std::string_view> first_skipped{};
  /// The sum of the lines that hold one whole number, as between the scans of a PTS file.
  double announced = 0;
  /// The first row that is wrong, and how.
  std::string_view bad_row{};
  std::string problem{};
};

/// Fills in the chunk from its text, up to the first row that is wrong.
void read_rows(const TableLayout& layout, RowChunk& chunk);

}  // namespace thbfit::detail
