#include "read/prose_units.hpp"

#include <algorithm>

#include "read/text_file.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

using Words = std::span<const std::string_view>;

bool is_any(std::string_view word, std::initializer_list<std::string_view> choices) {
  return std::ranges::count(choices, word) > 0;
}

/// The unit whose name, of up to three words, they start with.
std::optional<double> length_at(Words words) {
  std::string name;
  std::optional<double> length;
  for (const std::string_view word : words.first(std::min<std::size_t>(words.size(), 3))) {
    if (const std::optional<double> longer = length_named(name += word)) length = longer;
  }
  return length;
}

/// From the words on either side of "unit".
void read_statement(Words before, Words after, RawPoints& facts) {
  const std::string_view kind = before.empty() ? "" : before.back();
  // That of an antenna or a pole, as often as not.
  if (kind == "height") return;
  if (kind == "as" && before.size() > 1) after = before.last(2).first(1);
  if (!after.empty() && is_any(after[0], {"are", "is"})) after = after.subspan(1);
  if (after.empty()) return;
  if (after[0] == "in" && after.size() > 1) after = after.subspan(1);
  std::optional<double>& unit =
      is_any(kind, {"vertical", "elevation", "depth", "z"}) ? facts.height_unit : facts.plan_unit;
  if (unit) return;
  unit = length_at(after);
  if (!unit && is_other_unit(after[0]) && after[0].find('/') == std::string_view::npos) {
    facts.unknown_unit = quoted_piece(after[0]);
  }
}

}  // namespace

void read_units_in_prose(std::string_view text, RawPoints& facts) {
  constexpr std::string_view between(" \t#=:;,\"\0", 9);
  while (!text.empty()) {
    const std::string line = lower_case(take_raw_line(text));
    std::vector<std::string_view> words;
    for (std::string_view rest = line; !rest.empty();) {
      if (const std::string_view word = take_word(rest, between); !word.empty()) {
        words.push_back(word);
      }
    }
    for (std::size_t k = 0; k < words.size(); ++k) {
      if (!is_any(words[k], {"unit", "units"})) continue;
      read_statement(Words(words).first(k), Words(words).subspan(k + 1), facts);
    }
  }
}

}  // namespace thbfit::detail
