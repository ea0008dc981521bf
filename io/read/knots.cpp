#include <algorithm>
#include <functional>

#include "read/formats.hpp"
#include "read/text_file.hpp"

namespace thbfit {

Knots read_knots(const std::filesystem::path& path) {
  return detail::parse_knots(detail::Source(path));
}

Knots detail::parse_knots(const Source& source) {
  const TextFile file(source);
  // The two lists are two lines, or two blocks with a blank line between them.
  std::vector<std::vector<double>> lines;
  std::vector<std::vector<double>> blocks(1);
  for (std::string_view rest = file.text(); !rest.empty();) {
    std::string_view line = take_line(rest);
    if (line.empty() && !blocks.back().empty()) blocks.emplace_back();
    if (line.empty() || is_comment(line)) continue;
    std::vector<double>& values = lines.emplace_back();
    for (auto word = take_word(line, " \t,;"); !word.empty(); word = take_word(line, " \t,;")) {
      values.push_back(file.number(word));
    }
    blocks.back().insert(blocks.back().end(), values.begin(), values.end());
  }
  if (blocks.back().empty()) blocks.pop_back();
  const auto& lists = lines.size() == 2 ? lines : blocks;
  if (lists.size() != 2) file.fail("expected two lines: the x values, then the y values");
  for (const std::vector<double>& list : lists) {
    if (list.size() < 2 || std::ranges::adjacent_find(list, std::greater_equal{}) != list.end()) {
      file.fail("each of the two lists needs at least two values, strictly increasing");
    }
  }
  return {lists[0], lists[1]};
}

}  // namespace thbfit
