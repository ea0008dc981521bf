#include "read/table_units.hpp"

#include <fmt/core.h>

#include <algorithm>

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

/// Brackets also hold datums and remarks. Those are abbreviations, have digits or several words, or
/// are among the few words that surveyors use.
bool is_meant_as_unit(std::string_view word) {
  const std::string text = lower_case(word);
  if (word.size() < 2 || text.find_first_of("0123456789 .") != std::string::npos ||
      std::ranges::none_of(word, [](char c) { return c >= 'a' && c <= 'z'; })) {
    return false;
  }
  for (const std::string_view start :
       {"adj",   "amsl",  "asl",    "calc",   "corr", "depth", "design", "east", "elev", "ell",
        "geo",   "grid",  "ground", "height", "lat",  "loc",   "lon",    "mean", "meas", "msl",
        "north", "ortho", "raw",    "site",   "surv", "unit",  "up",     "utm",  "world"}) {
    if (text.starts_with(start)) return false;
  }
  return !is_angle(word);
}

}  // namespace

void read_table_units(const Source& source, const Fields& header, const Fields& below,
                      std::span<const std::size_t> columns, RawPoints& facts) {
  const auto is_unit = [](std::string_view word) { return length_named(word) || is_angle(word); };
  const bool has_unit_row = below.size() == header.size() && std::ranges::any_of(below, is_unit);
  const auto remark = [&](std::size_t column) {
    return has_unit_row && !below[column].empty() ? below[column] : in_brackets(header[column]);
  };
  const auto unit_of = [&](std::size_t column) {
    std::optional<double> unit = length_named(remark(column));
    const bool is_ratio = remark(column).find('/') != std::string_view::npos;
    if (!unit && !is_ratio) unit = length_in(header[column]);
    if (!unit && is_meant_as_unit(remark(column)))
      facts.unknown_unit = quoted_piece(remark(column));
    return unit;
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
