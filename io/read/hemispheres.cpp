#include "read/hemispheres.hpp"

#include <algorithm>
#include <cmath>

namespace thbfit::detail {
namespace {

constexpr std::array<std::string_view, 2> letters{"ewo", "ns"};
constexpr std::string_view negative = "ws";

/// The small letter for a word such as "W", "°S" or "South"; or 0.
char letter_of(std::string_view word) {
  const std::string text = lower_case(word.substr(word.find_last_of("\xB0\xBA") + 1));
  const std::array names{"east", "west", "north", "south"};
  return text.size() == 1 || std::ranges::count(names, text) > 0 ? text[0] : '\0';
}

/// Whether a column's name ends in the letter, as "Lat (deg S)" does.
bool ends_in(std::string_view name, char letter) {
  std::string_view last;
  for (auto word = take_word(name, " _()[]"); !word.empty(); word = take_word(name, " _()[]")) {
    // "Lat (N/S)" leaves it open, and "Lon (+E -W)" gives the rule of the signs.
    if (word.find_first_of("/+-") != std::string_view::npos) return false;
    last = word;
  }
  return letter_of(last) == letter;
}

std::optional<std::size_t> column_of(const TableHead& head, std::string_view choices) {
  for (std::size_t k = 0; k < head.lines[head.rows[0]].fields.size(); ++k) {
    const auto has_letter = [&](std::size_t row) {
      const Fields& fields = head.lines[row].fields;
      return k < fields.size() && choices.find(letter_of(fields[k])) != std::string_view::npos;
    };
    if (std::ranges::all_of(head.rows, has_letter)) return k;
  }
  return std::nullopt;
}

}  // namespace

void Hemispheres::apply(const Fields& fields, std::array<double, 3>& xyz) const {
  for (std::size_t d = 0; d < 2; ++d) {
    const bool has_letter = columns && (*columns)[d] < fields.size();
    if (has_letter ? letter_of(fields[(*columns)[d]]) == negative[d] : is_negative[d]) {
      xyz[d] = -std::abs(xyz[d]);
    }
  }
}

Hemispheres find_hemispheres(const Source& source, const TableHead& head, const Fields& header,
                             std::span<const std::size_t> columns) {
  Hemispheres found;
  for (std::size_t d = 0; d < 2; ++d) {
    found.is_negative[d] = ends_in(header[columns[d]], negative[d]);
  }
  // One such column alone may be a code, or the kind of a receiver's solution.
  const std::optional<std::size_t> east = column_of(head, letters[0]);
  const std::optional<std::size_t> north = column_of(head, letters[1]);
  if (!east || !north) return found;
  const auto is_unclear = [&](std::size_t row) {
    return letter_of(head.lines[row].fields[*east]) == 'o';
  };
  if (std::ranges::any_of(head.rows, is_unclear)) {
    source.fail("its longitudes have the letter O, which may be east or west; write E or W");
  }
  found.columns = {*east, *north};
  return found;
}

}  // namespace thbfit::detail
