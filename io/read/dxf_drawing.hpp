#pragma once

#include <map>
#include <optional>
#include <string>

#include "read/shapes.hpp"
#include "read/source.hpp"

namespace thbfit::detail {

/// A block that marks a point.
struct DxfSymbol {
  Point3 place;
  /// Its attributes, by their tags.
  std::vector<std::pair<std::string, std::string>> attributes{};
};

/// A text of one short line.
struct DxfLabel {
  Point2 place;
  /// The height of its letters; 0 if unknown.
  double size = 0;
  std::string text;
};

struct DxfLayer {
  std::vector<Shape> shapes;
  std::vector<DxfSymbol> symbols;
  std::vector<DxfLabel> labels;
  /// The counts of the entities that may be terrain, but are not read, by their type.
  std::map<std::string, std::size_t> unread;
};

/// What model space shows, with its blocks in place.
struct DxfDrawing {
  /// By their names in UTF-8.
  std::map<std::string, DxfLayer> layers;
  /// $INSUNITS; 0 for none.
  int unit_code = 0;
};

/// What becomes of a block that marks a point: a level one that has attributes or is used more than
/// once, or any that is inserted more than twice and is no tile of terrain.
enum class Symbols : std::uint8_t { as_points, as_drawn };

DxfDrawing read_drawing(const Source& source, Symbols symbols);

}  // namespace thbfit::detail
