// The vertices of OBJ and STL meshes.

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "read/binary.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

/// The points on the lines that start with a keyword.
std::vector<Point3> vertices_after(const TextFile& file, std::string_view keyword) {
  std::vector<Point3> points;
  for (std::string_view rest = file.text(); !rest.empty();) {
    std::string_view line = take_line(rest);
    if (lower_case(take_word(line, " \t")) != keyword) continue;
    const auto number = [&] {
      const std::string_view word = take_word(line, " \t");
      if (word.empty()) file.fail_at(line, "a vertex needs x, y and z");
      return file.number(word);
    };
    points.push_back({number(), number(), number()});
  }
  return points;
}

/// STL repeats each vertex for each of its triangles. This keeps the first of each.
void remove_repeats(std::vector<Point3>& points) {
  const auto bits = [&](std::size_t k) {
    return std::bit_cast<std::array<std::uint64_t, 3>>(
        std::array{points[k].x + 0.0, points[k].y + 0.0, points[k].z + 0.0});
  };
  std::vector<std::size_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, bits);
  order.erase(std::ranges::unique(order, {}, bits).begin(), order.end());
  std::ranges::sort(order);
  for (std::size_t k = 0; k < order.size(); ++k) points[k] = points[order[k]];
  points.resize(order.size());
}

}  // namespace

RawPoints parse_obj(const Source& source) {
  RawPoints result;
  result.points = vertices_after(TextFile(source), "v");
  return result;
}

RawPoints parse_stl(const Source& source) {
  constexpr std::size_t head = 84;
  constexpr std::size_t triangle = 50;
  const std::string_view bytes = source.bytes();
  const std::size_t count = bytes.size() < head ? 0 : load<std::uint32_t>(&bytes[80]);
  RawPoints result;
  // A binary file may start with "solid" too. Four characters of text declare more than 7 GB.
  if (count > 0 && bytes.size() >= head + (triangle * count)) {
    for (std::size_t k = 0; k < 3 * count; ++k) {
      const char* const at = &bytes[head + (triangle * (k / 3)) + 12 + (12 * (k % 3))];
      result.points.push_back({load<float>(at), load<float>(at + 4), load<float>(at + 8)});
    }
  } else if (!looks_like_text(bytes)) {
    source.fail(fmt::format("the STL file is cut off: it declares {} triangles", count));
  } else {
    const TextFile file(source);
    result.points = vertices_after(file, "vertex");
    const std::string_view tail =
        file.text().substr(file.text().size() - std::min<std::size_t>(file.text().size(), 4096));
    const std::string end = lower_case(tail);
    const std::size_t last = end.rfind("endsolid");
    if (last == std::string::npos || end.find("vertex ", last) != std::string::npos) {
      source.fail("the STL file is cut off: it does not end with endsolid");
    }
  }
  remove_repeats(result.points);
  return result;
}

}  // namespace thbfit::detail
