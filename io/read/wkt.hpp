#pragma once

#include <vector>

#include "read/text_file.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// The polygons of one or more POLYGON and MULTIPOLYGON texts, which start at `text` in `file`.
/// Z and M values and an SRID prefix are ignored.
std::vector<Polygon> parse_wkt(const TextFile& file, std::string_view text);

}  // namespace thbfit::detail
