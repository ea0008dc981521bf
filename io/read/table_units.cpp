#include "read/table_units.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "read/column_names.hpp"
#include "read/text_file.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

std::string_view in_brackets(std::string_view name) {
  const std::size_t open = name.find_last_of("([");
  if (open == std::string_view::npos) return {};
  return trimmed(name.substr(open + 1, name.find_first_of(")]", open) - open - 1));
}

bool is_angle(std::string_view word) {
  const std::string text = lower_case(word);
  return text.find("deg") != std::string::npos || text.ends_with('\xB0') || text == "dd" ||
         text == "dms";
}

/// Radians, gons, or minutes that are packed into one number with the degrees.
bool is_other_angle(std::string_view word) {
  const std::string text = lower_case(word);
  return text.starts_with("rad") || text.starts_with("gon") ||
         text.find("d.mm") != std::string::npos || text.find("ddmm") != std::string::npos;
}

/// A row of units may give a column's type in place of one.
bool is_no_unit(std::string_view word) {
  const std::string text = lower_case(word);
  return text.size() < 2 || is_angle(word) ||
         std::ranges::any_of(
             std::array{"double", "float", "int", "n/a", "no", "num", "real", "unit"},
             [&](const char* start) { return text.starts_with(start); });
}

/// Brackets hold datums and remarks as often as units, so a strange word in them is no error. In a
/// row of units it is.
std::optional<double> unit_stated(std::string_view name, std::string_view remark, bool is_in_row,
                                  decltype(&length_in) find_in, RawPoints& facts) {
  if (const std::optional<double> unit = length_named(remark)) return unit;
  if (!is_other_unit(remark)) {
    const std::optional<double> unit = find_in(fmt::format("{} {}", name, is_in_row ? remark : ""));
    if (unit || !is_in_row || is_angle(remark)) return unit;
  }
  facts.unknown_unit = quoted_piece(remark);
  return std::nullopt;
}

}  // namespace

void read_table_units(const Source& source, const Fields& header, const Fields& below,
                      std::span<const std::size_t> columns, RawPoints& facts) {
  const auto is_unit = [](std::string_view word) { return length_named(word) || is_angle(word); };
  const bool has_unit_row = below.size() == header.size() && std::ranges::any_of(below, is_unit);
  const auto is_in_row = [&](std::size_t column) {
    return has_unit_row && (is_unit(below[column]) || !is_no_unit(below[column]));
  };
  const auto remark = [&](std::size_t column) {
    return is_in_row(column) ? below[column] : in_brackets(header[column]);
  };
  const auto unit_of = [&](std::size_t column) {
    const bool is_plan = column == columns[0] || column == columns[1];
    return unit_stated(header[column], remark(column), is_in_row(column),
                       is_plan ? length_in : height_unit_in, facts);
  };
  const std::string_view north = header[columns[1]];
  const std::optional<double> x = unit_of(columns[0]);
  const std::optional<double> y = unit_of(columns[1]);
  if (x && y && x != y) {
    source.fail(
        fmt::format("its x is in {}, but its y in {}", name_of_length(*x), name_of_length(*y)));
  }
  facts.plan_unit = x ? x : y;
  if (has_word(north, "lat") || has_word(north, "latitude") || is_angle(remark(columns[1]))) {
    facts.degrees = Claim::stated;
    if (is_other_angle(remark(columns[1]))) {
      source.fail(fmt::format("its angles are in {}; convert them to degrees",
                              quoted_piece(remark(columns[1]))));
    }
  }
  if (columns.size() < 3) return;
  const std::string_view height = header[columns[2]];
  facts.height_unit = unit_of(columns[2]);
  if (!facts.height_unit && !remark(columns[2]).empty() && facts.unknown_unit.empty()) {
    facts.warnings.push_back(source.about("found no known unit in " + quoted_piece(height) +
                                          "; took z to be in that of x and y"));
  }
  if (has_word(height, "depth") || has_word(height, "tiefe")) facts.depth = Claim::implied;
}

}  // namespace thbfit::detail
