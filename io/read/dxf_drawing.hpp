#pragma once

#include <map>
#include <optional>
#include <string>

#include "read/shapes.hpp"
#include "read/source.hpp"

namespace thbfit::detail {

struct DxfLayer {
  std::vector<Shape> shapes;
  /// The insertion points of symbols.
  std::vector<Point3> symbols;
  /// The counts of the entities that may be terrain, but are not read, by their type.
  std::map<std::string, std::size_t> unread;
};

/// What model space shows, with its blocks in place.
struct DxfDrawing {
  /// By their names in UTF-8.
  std::map<std::string, DxfLayer> layers;
  std::optional<Unit> unit;
};

/// What becomes of a level block that is used more than once, or has attributes.
enum class Symbols : std::uint8_t { as_points, as_drawn };

DxfDrawing read_drawing(const Source& source, Symbols symbols);

}  // namespace thbfit::detail
