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

bool is_number(std::string_view field) { return parse_number(field).has_value(); }

/// The separator that finds the most numbers in a line, and of those the first that occurs in it.
char separator_of(std::string_view line) {
  char best = ' ';
  std::ptrdiff_t most = -1;
  Fields fields;
  for (const char separator : {';', '\t', ',', ' '}) {
    if (line.find(separator) == std::string_view::npos) continue;
    split_fields(line, separator, fields);
    const std::ptrdiff_t numbers = std::ranges::count_if(fields, is_number);
    if (numbers > most) std::tie(most, best) = std::pair(numbers, separator);
  }
  return best;
}

Fields fields_of(std::string_view line) {
  Fields fields;
  split_fields(line, separator_of(line), fields);
  return fields;
}

bool has_decimal_comma(std::string_view line) {
  int found = 0;
  for (auto word = take_word(line, " \t;"); !word.empty(); word = take_word(line, " \t;")) {
    const std::size_t comma = word.find(',');
    if (comma != std::string_view::npos && is_number(word.substr(0, comma)) &&
        is_number(word.substr(comma + 1))) {
      ++found;
    }
  }
  return found > 1;
}

/// A column's name without its unit: "Elev (m)" and "z_m" give "elev" and "z".
std::string stem_of(std::string_view name) {
  return lower_case(name.substr(0, name.find_first_of(" ([_")));
}

std::size_t find_name(const Fields& header, const std::set<std::string>& names) {
  const auto matches = [&](std::string_view field) { return names.contains(lower_case(field)); };
  return std::ranges::find_if(header, matches) - header.begin();
}

std::size_t given_column(const char* option, std::string_view word, const Fields& header) {
  const double number = parse_number(word).value_or(0);
  if (number >= 1 && number <= 10'000 && number == std::floor(number)) {
    return static_cast<std::size_t>(number) - 1;
  }
  const std::size_t k = find_name(header, {lower_case(word)});
  if (k == header.size()) {
    throw OptionError(option, quoted_piece(word) + " is no column number or name in the header");
  }
  return k;
}

std::vector<std::size_t> given_columns(std::string_view text, const Fields& header,
                                       std::size_t dimensions) {
  std::vector<std::size_t> columns;
  for (const std::string_view word : fields_of(trimmed(text))) {
    columns.push_back(given_column("columns", word, header));
  }
  if (columns.size() < dimensions || columns.size() > 3 ||
      std::set(columns.begin(), columns.end()).size() != columns.size()) {
    throw OptionError("columns", "needs different columns for x, y and z, such as 2,3,4");
  }
  columns.resize(dimensions);
  return columns;
}

/// The column of each coordinate by the header's names, or the header's size where it has none.
std::vector<std::size_t> named_columns(const Fields& header, std::size_t dimensions) {
  // The surer names come first.
  const std::array<std::vector<std::string_view>, 3> names{
      {{"x", "easting", "east", "longitude", "lon", "long", "e"},
       {"y", "northing", "north", "latitude", "lat", "n"},
       {"z", "elevation", "elev", "height", "altitude", "alt", "depth", "h"}}};
  std::vector<std::size_t> columns(dimensions, header.size());
  for (std::size_t d = 0; d < dimensions; ++d) {
    for (const std::string_view name : names.at(d)) {
      if (columns[d] == header.size()) {
        columns[d] = std::ranges::find(header, name, stem_of) - header.begin();
      }
    }
  }
  return columns;
}

/// Whether the first fields of the first rows are whole numbers that all differ.
bool starts_with_point_numbers(std::string_view body, char separator) {
  std::set<std::string_view> seen;
  Fields fields;
  for (int row = 0; row < 5000; ++row) {
    const std::string_view line = take_row(body);
    if (line.empty()) break;
    split_fields(line, separator, fields);
    if (fields[0].find_first_not_of("0123456789") != std::string_view::npos) return false;
    seen.insert(fields[0]);
    // A survey may repeat a number now and then; a grid repeats them all.
    if (10 * (row + 1 - seen.size()) > seen.size() + 10) return false;
  }
  return seen.size() > 1 || take_row(body).empty();
}

[[noreturn]] void ask_for_columns(const TextFile& file, std::string_view reason) {
  throw OptionError("columns",
                    fmt::format("{} in {}; say which columns hold the coordinates, such as 2,3,4",
                                reason, file.name()));
}

/// Picks the columns where nobody gave them. What is open to doubt is refused.
void choose_columns(const TextFile& file, const Fields& header, const Fields& first,
                    std::size_t dimensions, TableLayout& layout) {
  const std::vector<std::size_t> named = named_columns(header, dimensions);
  if (std::ranges::count(named, header.size()) == 0) {
    const auto numeric = [&](std::size_t k) { return k < first.size() && is_number(first[k]); };
    // Words in a row's last field may add fields, but a further number shifts the columns.
    if (header.size() > first.size() || numeric(header.size())) {
      ask_for_columns(file, "the header and the rows differ in width");
    }
    layout.columns = named;
    if (dimensions == 3 && stem_of(header[named[2]]) == "depth") {
      layout.notes.push_back(file.name() + ": took depth as z, with its sign unchanged");
    }
    return;
  }
  for (std::size_t d = 0; d < dimensions; ++d) {
    if (named[d] != d && named[d] < header.size()) {
      ask_for_columns(file, "the header names only some coordinates");
    }
    layout.columns.push_back(d);
  }
  const auto numbers = static_cast<std::size_t>(std::ranges::count_if(first, is_number));
  const auto is_fraction = [](std::string_view field) {
    return field.find('.') != std::string_view::npos;
  };
  if ((numbers > 3 || (numbers > dimensions && is_fraction(first[1]))) &&
      starts_with_point_numbers(layout.body, layout.separator)) {
    ask_for_columns(file, "the first column looks like point numbers");
  }
  if (numbers > 3 || !header.empty()) {
    layout.notes.push_back(fmt::format("{}: took the first columns as {}; --columns changes that",
                                       file.name(), dimensions == 3 ? "x, y and z" : "x and y"));
  }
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

TableLayout find_layout(const TextFile& file, const ReadOptions& options, std::size_t dimensions) {
  TableLayout layout;
  Fields header;
  Fields first;
  for (std::string_view rest = file.text();;) {
    layout.body = rest;
    const std::string_view line = take_row(rest);
    if (line.empty()) file.fail("the file holds no points");
    // Tabs between numbers may come with spaces, and in runs.
    layout.separator = separator_of(line) == '\t' && header.empty() ? ' ' : separator_of(line);
    if (has_decimal_comma(line)) {
      file.fail_at(line, "the numbers have decimal commas; write them with decimal points");
    }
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

  if (options.columns.empty()) {
    choose_columns(file, header, first, dimensions, layout);
  } else {
    layout.columns = given_columns(options.columns, header, dimensions);
  }
  if (!options.tolerance_column.empty()) {
    layout.tolerance_column = given_column("tolerance_column", options.tolerance_column, header);
  } else if (const std::size_t k = find_name(header, {"tolerance", "tol"});
             k < header.size() && dimensions == 3) {
    layout.tolerance_column = k;
    layout.notes.push_back(
        fmt::format("{}: column {} gives each point's tolerance", file.name(), k + 1));
  }
  return layout;
}

}  // namespace thbfit::detail
