#include <fmt/core.h>

#include <algorithm>

#include "read/formats.hpp"
#include "read/table_layout.hpp"
#include "read/wkt.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// A ring ends at a blank line, or at a line that starts with '>' as in GMT's files.
std::vector<Ring> parse_rings(const TextFile& file) {
  TableLayout layout;
  try {
    layout = find_layout(file, {}, 2);
  } catch (const OptionError&) {
    file.fail("a boundary's rows must start with x and y, or have a header that names them");
  }
  std::vector<Ring> rings(1);
  std::vector<std::string_view> fields;
  for (std::string_view rest = layout.body; !rest.empty();) {
    const std::string_view line = take_line(rest);
    if (line.empty() || line.starts_with('>')) {
      rings.emplace_back();
    } else if (!is_comment(line)) {
      split_fields(line, layout.dialect.separator, fields);
      const auto coordinate = [&](std::size_t column) {
        const auto value = column < fields.size()
                               ? field_value(fields[column], layout.dialect.mark_of(column))
                               : std::nullopt;
        if (!value) file.fail_at(line, "expected x and y");
        return *value;
      };
      rings.back().push_back({coordinate(layout.columns[0]), coordinate(layout.columns[1])});
    }
  }
  std::erase_if(rings, [](const Ring& ring) { return ring.empty(); });
  return rings;
}

}  // namespace

void check_vertex_count(const Source& source, std::size_t vertices) {
  constexpr std::size_t most = 1'000'000;
  if (vertices <= most) return;
  source.fail(fmt::format("the boundary has {} vertices, and the limit is {}", vertices, most));
}

std::vector<Polygon> nest_rings(const Source& source, const std::vector<Ring>& rings) {
  constexpr std::size_t most_rings = 20'000;
  if (rings.size() > most_rings) source.fail("the boundary has more than 20000 rings");
  std::size_t vertices = 0;
  for (const Ring& ring : rings) vertices += ring.size();
  check_vertex_count(source, vertices);
  try {
    return Domain::rings(rings).resolve();
  } catch (const InputError& error) {
    source.fail(error.what());
  }
}

std::vector<Polygon> parse_boundary(const Source& source) {
  const TextFile file(source);
  std::string_view rest = file.text();
  const std::string_view first = take_row(rest);
  const std::string start = lower_case(first.substr(0, 24));
  if (start.find("polygon") != std::string::npos || start.starts_with("linestring") ||
      start.starts_with("srid=")) {
    return parse_wkt(file, file.text().substr(first.data() - file.text().data()));
  }
  return nest_rings(file, parse_rings(file));
}

}  // namespace thbfit::detail
