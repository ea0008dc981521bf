#include <algorithm>

#include "table_layout.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/read.hpp"
#include "wkt.hpp"

namespace thbfit {
namespace {

using namespace detail;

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
      split_fields(line, layout.separator, fields);
      if (fields.size() <= std::ranges::max(layout.columns)) file.fail_at(line, "expected x and y");
      rings.back().push_back(
          {file.number(fields[layout.columns[0]]), file.number(fields[layout.columns[1]])});
    }
  }
  std::erase_if(rings, [](const Ring& ring) { return ring.empty(); });
  return rings;
}

/// Runs `make()`, and adds the file's name to a complaint about the geometry.
template <class Make>
Domain named_after(const TextFile& file, const Make& make) {
  try {
    return make();
  } catch (const InputError& error) {
    file.fail(error.what());
  }
}

}  // namespace

Domain read_domain(const std::filesystem::path& path) {
  const TextFile file(path);
  std::string_view rest = file.text();
  const std::string_view first = take_row(rest);
  const std::string start = lower_case(first.substr(0, 24));
  if (first.find('(') != std::string_view::npos || start.find("polygon") != std::string::npos) {
    const std::vector<Polygon> parts =
        parse_wkt(file, file.text().substr(first.data() - file.text().data()));
    return named_after(file, [&] { return Domain::polygons(parts); });
  }
  const std::vector<Ring> rings = parse_rings(file);
  return named_after(file, [&] { return Domain::rings(rings); });
}

}  // namespace thbfit
