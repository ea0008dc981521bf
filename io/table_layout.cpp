#include "table_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

using Fields = std::vector<std::string_view>;

char separator_of(std::string_view line) {
  if (line.find(';') != std::string_view::npos) return ';';
  return line.find(',') != std::string_view::npos ? ',' : ' ';
}

Fields fields_of(std::string_view line) {
  Fields fields;
  split_fields(line, separator_of(line), fields);
  return fields;
}

bool is_number(std::string_view field) { return parse_number(field).has_value(); }

std::size_t find_name(const Fields& header, const std::set<std::string>& names) {
  const auto matches = [&](std::string_view field) { return names.contains(lower_case(field)); };
  return std::ranges::find_if(header, matches) - header.begin();
}

std::vector<std::size_t> given_columns(std::string_view text, const Fields& header,
                                       std::size_t dimensions) {
  std::vector<std::size_t> columns;
  for (const std::string_view word : fields_of(trimmed(text))) {
    const double number = parse_number(word).value_or(0);
    if (number >= 1 && number <= 10'000 && number == std::floor(number)) {
      columns.push_back(static_cast<std::size_t>(number) - 1);
    } else if (const std::size_t k = find_name(header, {lower_case(word)}); k < header.size()) {
      columns.push_back(k);
    } else {
      throw OptionError("columns",
                        quoted_piece(word) + " is no column number or name in the header");
    }
  }
  if (columns.size() < dimensions || columns.size() > 3 ||
      std::set(columns.begin(), columns.end()).size() != columns.size()) {
    throw OptionError("columns", "needs different columns for x, y and z, such as 2,3,4");
  }
  columns.resize(dimensions);
  return columns;
}

/// Empty unless the header names each coordinate.
std::vector<std::size_t> named_columns(const Fields& header, std::size_t dimensions) {
  const std::array<std::set<std::string>, 3> names{
      {{"x", "e", "east", "easting", "lon", "long", "longitude"},
       {"y", "n", "north", "northing", "lat", "latitude"},
       {"z", "h", "height", "elev", "elevation", "alt", "altitude", "depth"}}};
  std::vector<std::size_t> columns;
  for (std::size_t d = 0; d < dimensions; ++d) {
    columns.push_back(find_name(header, names.at(d)));
    if (columns.back() == header.size()) return {};
  }
  return columns;
}

/// Whether the first fields of the first rows are whole numbers that keep rising.
bool starts_with_point_numbers(std::string_view body) {
  double previous = -1;
  for (int row = 0; row < 1000; ++row) {
    const std::string_view line = take_row(body);
    if (line.empty()) break;
    const std::string_view field = fields_of(line)[0];
    const double number = parse_number(field).value_or(-1);
    if (number <= previous || field.find('.') != std::string_view::npos) return false;
    previous = number;
  }
  return true;
}

}  // namespace

void split_fields(std::string_view line, char separator, Fields& fields) {
  fields.clear();
  for (std::size_t start = 0; start <= line.size();) {
    std::size_t end = start;
    if (separator == ' ') {
      while (end < line.size() && !is_blank(line[end])) ++end;
    } else {
      end = std::min(line.find(separator, start), line.size());
    }
    std::string_view field = trimmed(line.substr(start, end - start));
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"') {
      field = field.substr(1, field.size() - 2);
    }
    if (separator != ' ' || end > start) fields.push_back(field);
    start = end + 1;
  }
}

std::string_view take_row(std::string_view& text) {
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (!line.empty() && !is_comment(line)) return line;
  }
  return {};
}

TableLayout find_layout(const TextFile& file, std::string_view columns, std::size_t dimensions) {
  TableLayout layout;
  Fields header;
  Fields first;
  for (std::string_view rest = file.text();;) {
    layout.body = rest;
    const std::string_view line = take_row(rest);
    if (line.empty()) file.fail("the file holds no points");
    layout.separator = separator_of(line);
    first = fields_of(line);
    if (header.empty() && std::ranges::none_of(first, is_number)) {
      header = first;
    } else if (layout.count_line.empty() &&
               line.find_first_not_of("0123456789") == std::string_view::npos) {
      layout.count_line = line;
    } else {
      break;
    }
  }

  layout.columns = columns.empty() ? named_columns(header, dimensions)
                                   : given_columns(columns, header, dimensions);
  if (!layout.columns.empty()) return layout;
  for (std::size_t d = 0; d < dimensions; ++d) layout.columns.push_back(d);
  const bool extra = std::ranges::count_if(first, is_number) > 3;
  if (extra && starts_with_point_numbers(layout.body)) {
    throw OptionError("columns", fmt::format("the first column of {} looks like point numbers; say "
                                             "which columns are x, y and z, such as 2,3,4",
                                             file.name()));
  }
  if (extra || !header.empty()) {
    layout.notes.push_back(fmt::format("{}: took the first columns as {}; --columns changes that",
                                       file.name(), dimensions == 3 ? "x, y and z" : "x and y"));
  }
  return layout;
}

}  // namespace thbfit::detail
