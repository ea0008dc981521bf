#include "read/column_names.hpp"

#include <algorithm>
#include <array>

#include "read/text_file.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

using Words = std::vector<std::string>;

// The surer names come first. "h\xC3\xB6he" and "h\xF6he" are Höhe in UTF-8 and Latin-1.
constexpr std::array<std::string_view, 3> sure_names{
    "easting east eastings rechtswert rechts ost este est x xcoord longitude lon long lng",
    "northing north northings hochwert hoch nord norte y ycoord latitude lat",
    "z zcoord elevation elev height altitude alt ele h\xC3\xB6he h\xF6he hoehe cota quota hoogte "
    "depth tiefe"};
/// These may mean other things, so they count only as a name's first word, and last of all.
constexpr std::array<std::string_view, 3> weak_names{"e", "n", "level rl el h"};
/// With one of these, a column is about a coordinate and does not hold it.
constexpr std::string_view other_meanings =
    "rms rmse sd std stdev stddev sdev sigma dev err error acc accuracy precision uncertainty "
    "quality residual delta diff offset normal antenna ant rod pole target instrument base";

Words split(std::string_view text) {
  Words words;
  constexpr std::string_view between = " \t_-+./:,()[]\"'";
  for (auto word = take_word(text, between); !word.empty(); word = take_word(text, between)) {
    words.push_back(lower_case(word));
  }
  return words;
}

/// In lower case: "Elev (m)", "POINT_Z" and "GridEasting" have two each.
Words words_of(std::string_view name) {
  std::string spaced;
  for (const char c : name.substr(0, 200)) {
    const bool after_small = !spaced.empty() && spaced.back() >= 'a' && spaced.back() <= 'z';
    if (after_small && c >= 'A' && c <= 'Z') spaced += ' ';
    spaced += c;
  }
  return split(spaced);
}

}  // namespace

std::vector<NamedColumn> columns_named(const Fields& header, std::size_t dimension) {
  const Words others = split(other_meanings);
  std::vector<Words> names(header.size());
  for (std::size_t k = 0; k < header.size(); ++k) {
    names[k] = words_of(header[k]);
    if (std::ranges::find_first_of(names[k], others) != names[k].end()) names[k].clear();
  }
  std::vector<NamedColumn> found;
  const auto collect = [&](std::string_view list, bool exact, bool at_end) {
    for (const std::string& wanted : split(list)) {
      for (std::size_t k = 0; k < names.size(); ++k) {
        const Words& words = names[k];
        if (words.empty() || std::ranges::count(found, k, &NamedColumn::column) > 0) continue;
        const bool is_bare = words.size() == 1 || (words.size() == 2 && length_named(words[1]));
        const bool ends_so =
            words.back() == wanted ||
            (words.size() > 2 && words[words.size() - 2] == wanted && length_named(words.back()));
        if (is_bare == exact && (words.front() == wanted || (at_end && ends_so))) {
          found.push_back({k, exact});
        }
      }
    }
  };
  collect(sure_names.at(dimension), true, false);
  collect(sure_names.at(dimension), false, true);
  collect(weak_names.at(dimension), true, false);
  collect(weak_names.at(dimension), false, false);
  return found;
}

std::optional<double> length_in(std::string_view name) {
  const Words words = words_of(name);
  // The unit may have several words, as "US survey foot" has, and the longest run counts.
  for (std::size_t size = 3; size > 0; --size) {
    for (std::size_t end = words.size(); end > size; --end) {
      std::string run;
      for (std::size_t k = end - size; k < end; ++k) run += words[k];
      // "N.N." is a datum, and "in" mostly a word.
      const bool is_spelt_out = size > 1 && run.size() <= size + 1;
      if (is_spelt_out || (run == "in" && end < words.size())) continue;
      const std::optional<double> length = length_named(run);
      if (!length) continue;
      return length == length_named("ft") && has_word(name, "us") ? length_named("usft") : length;
    }
  }
  return std::nullopt;
}

std::optional<double> height_unit_in(std::string_view name) {
  const std::optional<double> length = length_in(name);
  const auto is_it = [&](const char* unit) { return length == length_named(unit); };
  return std::ranges::any_of(std::array{"mile", "chain", "link"}, is_it) ? std::nullopt : length;
}

std::optional<std::size_t> column_of_codes(const Fields& header, std::size_t from) {
  const Words known = split(
      "code codes description desc descr descriptor descripcion beschreibung punktart fcode "
      "feature remark remarks note notes comment");
  for (std::size_t k = from; k < header.size(); ++k) {
    const Words words = words_of(header[k]);
    if (std::ranges::find_first_of(words, known) != words.end()) return k;
  }
  return std::nullopt;
}

bool has_word(std::string_view name, std::string_view word) {
  return std::ranges::count(words_of(name), word) > 0;
}

}  // namespace thbfit::detail
