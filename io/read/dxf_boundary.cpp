// The ground that the faces, the filled areas or the closed lines of a DXF drawing enclose.

#include <algorithm>

#include "read/dxf_drawing.hpp"
#include "read/formats.hpp"
#include "read/layers.hpp"
#include "read/plan.hpp"

namespace thbfit::detail {
namespace {

bool is_ring(const Shape& shape) {
  const Line& line = shape.vertices;
  return shape.kind == Shape::Kind::line && line.size() > 3 && line.front().x == line.back().x &&
         line.front().y == line.back().y;
}

bool encloses(const Shape& shape) { return is_ring(shape) || !shape.triangles.empty(); }

void add_features(const Source& source, const DxfLayer& layer, std::vector<Feature>& features) {
  std::vector<std::vector<Ring>> areas;
  std::vector<Ring> closed_lines;
  for (const Shape& shape : layer.shapes) {
    if (shape.fill == Shape::Fill::starts) areas.emplace_back();
    if (!is_ring(shape)) continue;
    (shape.fill == Shape::Fill::none ? closed_lines : areas.back())
        .push_back(plan_of(shape.vertices));
  }
  const std::size_t before = features.size();
  if (Feature ground = ground_under(source, layer.shapes); !ground.empty()) {
    features.push_back(std::move(ground));
  }
  for (const std::vector<Ring>& loops : areas) {
    if (!loops.empty()) features.push_back(nest_rings(source, loops));
  }
  if (features.size() > before || closed_lines.empty()) return;
  for (Polygon& part : nest_rings(source, closed_lines)) features.push_back({std::move(part)});
}

}  // namespace

Boundary parse_dxf_boundary(const Source& source, const std::string& layer) {
  const DxfDrawing drawing = read_drawing(source, Symbols::as_drawn);
  LayerList list;
  for (const auto& [name, contents] : drawing.layers) {
    if (std::ranges::none_of(contents.shapes, encloses)) continue;
    LayerEntry& entry = list.emplace_back(LayerEntry{name});
    for (const Shape& shape : contents.shapes) entry.vertices += shape.vertices.size();
  }
  Boundary boundary;
  for (const LayerEntry& entry : boundary_layers(source, layer, list)) {
    add_features(source, drawing.layers.at(entry.name), boundary.features);
  }
  if (boundary.features.empty()) source.fail("the file holds no polygon or closed line");
  return boundary;
}

}  // namespace thbfit::detail
