#pragma once

// What the first lines of a text table say of how to read its rows.

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "read/formats.hpp"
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
  [[nodiscard]] double value(std::size_t line, std::size_t column) const {
    if (!lines[line].has_number(column)) return 0;
    return field_value(lines[line].fields[column], dialect.mark_of(column)).value_or(0);
  }
};

/// Whether the first column counts the points, in a table whose rows begin at line `start`.
bool starts_with_point_numbers(const TableHead& head, std::size_t start, std::size_t dimensions);

/// Throws InputError if no line holds that many numbers.
TableHead read_head(const TextFile& file, std::size_t dimensions);

// Longitudes and latitudes as surveyors write them: 48°10'10.5"N, N 48 10.175, or 48.1694,N. Their
// parts may stand in several fields, so they are rewritten before a table is split into columns.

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

// Decimal degrees whose sign stands apart from them: in a header such as "Lon (°W)", or in a pair
// of columns of letters anywhere in the row.

/// Of longitude, and then of latitude.
struct Hemispheres {
  std::array<bool, 2> is_negative{};
  std::optional<std::array<std::size_t, 2>> columns;

  /// Gives a row's coordinates their signs. `fields` is needed only where there are `columns`.
  void apply(const Fields& fields, std::array<double, 3>& xyz) const;
};

/// `columns` starts with those of longitude and latitude. Throws InputError for an O, which is east
/// in German and west in French.
Hemispheres find_hemispheres(const Source& source, const TableHead& head, const Fields& header,
                             std::span<const std::size_t> columns);

/// Where the coordinates stand in a text table.
struct TableLayout {
  Dialect dialect;
  /// The columns of x, y and perhaps z, counted from 0.
  std::vector<std::size_t> columns;
  std::optional<std::size_t> tolerance_column;
  /// The first of three after the coordinates, if those hold unit vectors.
  std::optional<std::size_t> normal_column;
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
