#include "read/table_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "read/table_head.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

using Columns = std::vector<std::size_t>;

/// The words of a column's name, in lower case: "Elev (m)" and "POINT_Z" have two each.
std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  constexpr std::string_view between = " \t_-./:()[]\"'";
  for (auto word = take_word(name, between); !word.empty(); word = take_word(name, between)) {
    words.push_back(lower_case(word));
  }
  return words;
}

/// The column of a coordinate by its name, or the header's size.
std::size_t find_coordinate(const Fields& header, std::size_t dimension) {
  // The surer names come first. "H\xC3\xB6he" and "H\xF6he" are Höhe in UTF-8 and Latin-1.
  static const std::array<std::vector<std::string_view>, 3> names{
      {{"easting", "east", "eastings", "rechtswert", "ost", "x", "xcoord", "longitude", "lon",
        "long", "lng", "e"},
       {"northing", "north", "northings", "hochwert", "nord", "y", "ycoord", "latitude", "lat",
        "n"},
       {"z", "zcoord", "elevation", "elev", "height", "altitude", "alt", "ele", "h\xC3\xB6he",
        "h\xF6he", "hoehe", "depth", "tiefe", "level", "rl", "el", "h"}}};
  for (const std::string_view name : names.at(dimension)) {
    for (const bool whole : {true, false}) {
      const auto matches = [&](std::string_view field) {
        const std::vector<std::string> words = words_of(field);
        if (whole || words.empty()) return words.size() == 1 && words[0] == name;
        return words.front() == name ||
               (words.back() == name && name != "n" && name != "e" && name != "h");
      };
      if (const auto found = std::ranges::find_if(header, matches); found != header.end()) {
        return found - header.begin();
      }
    }
  }
  return header.size();
}

std::optional<Unit> unit_in(std::string_view name) {
  const std::vector<std::string> words = words_of(name);
  if (words.size() < 2) return std::nullopt;
  const bool is_us = std::ranges::count(words, "us") > 0;
  const std::optional<Unit> unit = unit_named(words.back());
  return is_us && unit == Unit::foot ? Unit::us_foot : unit;
}

class LayoutFinder {
 public:
  LayoutFinder(const TextFile& file, std::size_t dimensions)
      : file_(file), dimensions_(dimensions), head_(read_head(file, dimensions)) {
    layout_.dialect = head_.dialect;
    find_header();
  }

  TableLayout run(const ReadOptions& options) && {
    if (!options.columns.empty()) {
      layout_.columns = given_columns(options.columns);
    } else if (!take_named_columns()) {
      guess_columns();
    }
    if (!options.tolerance_column.empty()) {
      layout_.tolerance_column = given_column("tolerance_column", options.tolerance_column);
    } else if (const std::size_t k = std::min(find_name("tolerance"), find_name("tol"));
               k < header_.size() && dimensions_ == 3) {
      layout_.tolerance_column = k;
      layout_.notes.push_back(
          file_.about(fmt::format("column {} gives each point's tolerance", k + 1)));
    }
    describe_columns();
    find_body();
    return std::move(layout_);
  }

 private:
  [[nodiscard]] bool is_row(const TableHead::Line& line) const {
    const auto known =
        std::span(head_.number_columns).first(std::min(dimensions_, head_.number_columns.size()));
    return std::ranges::all_of(known, [&](std::size_t k) { return line.has_number(k); });
  }

  [[nodiscard]] Fields names_in(const TableHead::Line& line) const {
    Fields names = line.fields;
    // Between blanks, a unit in brackets belongs to the name before it.
    for (std::size_t k = names.size(); k-- > 1 && head_.dialect.separator == ' ';) {
      if (!names[k].starts_with('(') && !names[k].starts_with('[')) continue;
      names[k - 1] = {names[k - 1].data(), names[k].data() + names[k].size()};
      names.erase(names.begin() + static_cast<std::ptrdiff_t>(k));
    }
    return names;
  }

  /// Of the lines of words before the data: the last that names the most coordinates.
  void find_header() {
    std::size_t most = 0;
    for (; start_ < head_.lines.size() && !is_row(head_.lines[start_]); ++start_) {
      const TableHead::Line& line = head_.lines[start_];
      const Fields names = names_in(line);
      std::size_t named = 0;
      for (std::size_t d = 0; d < dimensions_; ++d) {
        named += find_coordinate(names, d) < names.size() ? 1 : 0;
      }
      // A title or a comment is prose, unless it has the width of a row.
      const std::size_t width = head_.lines[head_.rows.back()].fields.size();
      const bool is_prose = (line.is_number.empty() || named < 2) && names.size() != width;
      if (names.size() < dimensions_ || named < most || is_prose ||
          std::ranges::count(line.is_number, true) > 1) {
        continue;
      }
      most = named;
      header_ = names;
      header_line_ = start_;
    }
    if (start_ == head_.lines.size()) ask_for_columns("the rows have no steady columns of numbers");
  }

  [[noreturn]] void ask_for_columns(std::string_view reason) const {
    throw OptionError(
        "columns",
        fmt::format("{} in {}; say which columns hold the coordinates, such as 2,3,4 or PNEZD",
                    reason, file_.name()));
  }

  [[nodiscard]] std::size_t find_name(std::string_view name) const {
    return std::ranges::find(header_, lower_case(name), lower_case) - header_.begin();
  }

  [[nodiscard]] std::size_t given_column(const char* option, std::string_view word) const {
    const double number = parse_number(word).value_or(0);
    if (number >= 1 && number <= 10'000 && number == std::floor(number)) {
      return static_cast<std::size_t>(number) - 1;
    }
    const std::size_t k = find_name(word);
    if (k == header_.size()) {
      throw OptionError(option, quoted_piece(word) + " is no column number or name in the header");
    }
    return k;
  }

  [[nodiscard]] Columns given_columns(std::string_view text) const {
    Columns columns;
    const std::string letters = lower_case(text);
    if (letters.find_first_not_of("pnezdxyh") == std::string::npos) {
      for (const char* names : {"ex", "ny", "zh"}) {
        if (const std::size_t k = letters.find_first_of(names); k != std::string::npos) {
          columns.push_back(k);
        }
      }
    } else {
      Fields words;
      split_fields(text, text.find(',') == std::string_view::npos ? ' ' : ',', words);
      for (const std::string_view word : words) columns.push_back(given_column("columns", word));
    }
    if (columns.size() < dimensions_ || columns.size() > 3 ||
        std::set(columns.begin(), columns.end()).size() != columns.size()) {
      throw OptionError("columns",
                        "needs different columns for x, y and z, such as 2,3,4 or PNEZD");
    }
    columns.resize(dimensions_);
    return columns;
  }

  [[nodiscard]] bool holds_numbers(std::size_t column) const {
    return std::ranges::binary_search(head_.number_columns, column);
  }

  bool take_named_columns() {
    Columns columns;
    for (std::size_t d = 0; d < dimensions_; ++d) columns.push_back(find_coordinate(header_, d));
    if (std::ranges::count(columns, header_.size()) == std::ssize(columns)) return false;
    const std::size_t width = head_.lines[start_].fields.size();
    // R writes a name for each row, and none for that column.
    const std::size_t shift = width == header_.size() + 1 && holds_numbers(header_.size()) &&
                                      head_.lines[start_].text.starts_with('"')
                                  ? 1
                                  : 0;
    if (head_.dialect.separator == ' ' && shift == 0 && holds_numbers(header_.size())) {
      ask_for_columns("the header and the rows differ in width");
    }
    if (dimensions_ == 3 && columns[2] == header_.size() &&
        std::max(columns[0], columns[1]) < header_.size()) {
      Columns others = head_.number_columns;
      std::erase_if(others, [&](std::size_t k) {
        return k == columns[0] || k == columns[1] || k >= header_.size();
      });
      if (others.size() != 1) ask_for_columns("the header names no height");
      columns[2] = others[0];
      layout_.warnings.push_back(file_.about("took the column " + quoted_piece(header_[others[0]]) +
                                             " as z; --columns changes that"));
    }
    if (std::ranges::count(columns, header_.size()) > 0) {
      if (std::min(columns[0], columns[1]) == header_.size()) return false;
      ask_for_columns("the header names only some coordinates");
    }
    if (std::set(columns.begin(), columns.end()).size() < dimensions_) {
      ask_for_columns("the header is unclear");
    }
    header_.insert(header_.begin(), shift, "");
    for (std::size_t& column : columns) column += shift;
    if (!std::ranges::all_of(columns, [&](std::size_t k) { return holds_numbers(k); })) {
      ask_for_columns("the header does not match the rows");
    }
    layout_.columns = columns;
    return true;
  }

  /// Whether a column holds whole numbers that all differ, but for a few.
  [[nodiscard]] bool holds_point_numbers(std::size_t column) const {
    std::set<std::string_view> seen;
    std::size_t count = 0;
    for (const std::size_t row : head_.rows) {
      if (!head_.lines[row].has_number(column)) continue;
      const std::string_view field = head_.lines[row].fields[column];
      if (field.find_first_not_of("0123456789") != std::string_view::npos) return false;
      seen.insert(field);
      ++count;
    }
    return 10 * seen.size() > 9 * count;
  }

  [[nodiscard]] double first_value(std::size_t column) const {
    const TableHead::Line& line = head_.lines[start_];
    return line.has_number(column)
               ? field_value(line.fields[column], head_.dialect.decimal_mark).value_or(0)
               : 0;
  }

  /// Whether the first column of numbers counts the points. A row of a grid counts up as well, but
  /// then its y stands still.
  [[nodiscard]] bool starts_with_point_numbers() const {
    const Columns& numbers = head_.number_columns;
    if (numbers.size() <= dimensions_ || numbers[0] != 0 || !holds_point_numbers(0)) return false;
    const bool counted = start_ > 0 && head_.lines[start_ - 1].fields.size() == 1 &&
                         head_.lines[start_ - 1].has_number(0);
    const auto is_like_first = [&](std::size_t row) {
      return head_.lines[row].has_number(numbers[1]) &&
             head_.lines[row].fields[numbers[1]] == head_.lines[start_].fields[numbers[1]];
    };
    if (counted || (head_.rows.size() > 20 && std::ranges::all_of(head_.rows, is_like_first))) {
      return false;
    }
    // A list of x y z for `eval` may start with whole numbers too.
    return numbers.size() > 3 || first_value(numbers[1]) != std::floor(first_value(numbers[1]));
  }

  void guess_columns() {
    Columns numbers = head_.number_columns;
    if (numbers.size() < dimensions_) ask_for_columns("the rows have no steady columns of numbers");
    const bool numbered = starts_with_point_numbers();
    if (numbered) numbers.erase(numbers.begin());
    layout_.columns.assign(numbers.begin(),
                           numbers.begin() + static_cast<std::ptrdiff_t>(dimensions_));
    Columns& columns = layout_.columns;
    const auto listed = [&] {
      return fmt::format(
          "x from column {}, y from column {}{}", columns[0] + 1, columns[1] + 1,
          dimensions_ == 3 ? fmt::format(" and z from column {}", columns[2] + 1) : "");
    };
    const Fields& first = head_.lines[start_].fields;
    if (!numbered && (columns[0] == 0 || first[0].empty())) {
      if (numbers.size() > 3 || !header_.empty()) {
        layout_.notes.push_back(file_.about("took " + listed() + "; --columns changes that"));
      }
      return;
    }
    // A UTM northing is the larger by far. Failing that, surveyors' files put north first.
    const auto is_utm = [&](std::size_t east, std::size_t north) {
      return first_value(east) > 1e5 && first_value(east) < 9e5 && first_value(north) > 2.5e6 &&
             first_value(north) < 1e7;
    };
    const bool described = first.size() > columns.back() + 1 && !holds_numbers(columns.back() + 1);
    const bool north_first =
        is_utm(columns[1], columns[0]) || (described && !is_utm(columns[0], columns[1]));
    if (north_first) std::swap(columns[0], columns[1]);
    layout_.warnings.push_back(file_.about(
        fmt::format("guessed the order {}, with {}; if the surface is mirrored, give --columns {}",
                    north_first ? "PNEZD" : "PENZD", listed(), north_first ? "PENZD" : "PNEZD")));
  }

  void describe_columns() {
    if (std::ranges::max(layout_.columns) >= header_.size()) return;
    layout_.names_degrees = lower_case(header_[layout_.columns[1]]).starts_with("lat");
    layout_.unit = unit_in(header_[layout_.columns[0]]);
    if (dimensions_ < 3) return;
    layout_.height_unit = unit_in(header_[layout_.columns[2]]);
    if (lower_case(header_[layout_.columns[2]]).starts_with("depth")) {
      layout_.notes.push_back(file_.about("took depth as z, with its sign unchanged"));
    }
  }

  /// The body starts after the header, so that a bad first row is reported like any other.
  void find_body() {
    std::size_t first = header_.empty() ? 0 : header_line_ + 1;
    const auto is_title = [&](const TableHead::Line& line) {
      return first < start_ &&
             std::ranges::count_if(
                 layout_.columns, [&](std::size_t k) { return line.has_number(k); }) < 2;
    };
    std::size_t titles = 0;
    for (; is_title(head_.lines[first]); ++first) {
      titles += head_.lines[first].is_number.empty() ? 0 : 1;
    }
    for (std::size_t k = 0; k < first; ++k) {
      const std::string_view text = trimmed(head_.lines[k].text);
      const bool is_count = text.find_first_not_of("0123456789") == std::string_view::npos;
      if (is_count && (k + 1 == first || (k + 1 == header_line_ && !header_.empty()))) {
        layout_.count_line = text;
      }
    }
    if (titles > (layout_.count_line.empty() ? 0U : 1U)) {
      layout_.notes.push_back(file_.about(
          fmt::format("skipped the text before line {}", file_.line_of(head_.lines[first].text))));
    }
    layout_.body = file_.text().substr(head_.lines[first].text.data() - file_.text().data());
  }

  const TextFile& file_;
  std::size_t dimensions_;
  TableHead head_;
  /// The positions in the head of the first row and of the header.
  std::size_t start_ = 0;
  std::size_t header_line_ = 0;
  Fields header_;
  TableLayout layout_;
};

}  // namespace

TableLayout find_layout(const TextFile& file, const ReadOptions& options, std::size_t dimensions) {
  return LayoutFinder(file, dimensions).run(options);
}

}  // namespace thbfit::detail
