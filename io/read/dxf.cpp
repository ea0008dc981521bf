// The terrain in a DXF drawing.

#include <fmt/format.h>

#include <algorithm>

#include "read/dxf_drawing.hpp"
#include "read/dxf_labels.hpp"
#include "read/formats.hpp"
#include "read/layers.hpp"
#include "read/unit_names.hpp"
#include "read/zero_level.hpp"

namespace thbfit::detail {
namespace {

/// Plans are not drawn with faces, so those may be level ground at 0.
bool has_heights(const DxfLayer& layer) {
  const auto is_raised = [](const DxfSymbol& symbol) { return symbol.place.z != 0; };
  return std::ranges::any_of(layer.symbols, is_raised) ||
         std::ranges::any_of(layer.shapes, [](const Shape& shape) {
           return shape.kind == Shape::Kind::mesh || !is_at_zero(shape.vertices);
         });
}

/// By default those with heights; if there are none, all.
LayerList choose_layers(const Source& source, const DxfDrawing& drawing, const ReadOptions& options,
                        RawPoints& result) {
  LayerList all;
  LayerList with_heights;
  LayerList flat;
  for (const auto& [name, layer] : drawing.layers) {
    LayerEntry entry{name, layer.symbols.size()};
    for (const Shape& shape : layer.shapes) entry.vertices += shape.vertices.size();
    if (entry.vertices == 0) continue;
    all.push_back(entry);
    (has_heights(layer) ? with_heights : flat).push_back(entry);
  }
  if (!options.layer.empty() && !all.empty()) {
    return named_layers(source, "layer", options.layer, all);
  }
  if (with_heights.empty()) return all;
  report_choice(source, options.spelling, with_heights, flat, result);
  return with_heights;
}

/// The counts of the entities that are not read, on the given layers or else on all.
std::string describe_unread(const DxfDrawing& drawing, const LayerList& layers) {
  std::map<std::string, std::size_t> counts;
  for (const auto& [name, layer] : drawing.layers) {
    if (!layers.empty() && std::ranges::count(layers, name, &LayerEntry::name) == 0) continue;
    for (const auto& [type, count] : layer.unread) counts[type] += count;
  }
  std::string text;
  for (const auto& [type, count] : counts) {
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, type);
  }
  return text;
}

/// Adds what the layers hold, and returns the number of entities at z = 0 that are no terrain.
std::size_t add_layers(const Source& source, DxfDrawing& drawing, const LayerList& layers,
                       Spelling spell, RawPoints& result) {
  enum class AtZero : std::uint8_t { kept, left_out, draped };
  std::vector<Shape> shapes;
  std::vector<AtZero> fates;
  for (const LayerEntry& entry : layers) {
    DxfLayer& layer = drawing.layers.at(entry.name);
    result.layers.push_back(entry.name);
    const bool is_plan = !has_heights(layer);
    for (Shape& shape : layer.shapes) {
      // A stray POINT at 0 is treated as in any other format.
      const bool is_kept = !is_plan && shape.kind == Shape::Kind::spots;
      const bool is_draped = is_plan && shape.kind == Shape::Kind::line;
      fates.push_back(is_kept ? AtZero::kept : AtZero::left_out);
      if (is_draped) fates.back() = AtZero::draped;
      shapes.push_back(std::move(shape));
    }
    for (const DxfSymbol& symbol : layer.symbols) {
      shapes.push_back({Shape::Kind::spots, {symbol.place}});
      fates.push_back(AtZero::left_out);
    }
  }
  const std::vector<bool> is_flat = find_flat_linework(shapes);
  note_contours_at_zero(source, shapes, is_flat, result);
  if (has_doubtful_ring(shapes, is_flat)) {
    result.warnings.push_back(source.about(
        fmt::format("a closed line at z = 0 around the terrain was taken to have no height; if the "
                    "ground is at 0 there, give that line as the {}, with {}",
                    spell("domain"), spell("boundary_z", "0"))));
  }
  std::size_t left_out = 0;
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    const AtZero fate = is_flat[k] ? fates[k] : AtZero::kept;
    if (fate == AtZero::draped) remove_heights(shapes[k].vertices);
    if (fate == AtZero::left_out) {
      ++left_out;
    } else {
      add_shape(shapes[k], result);
    }
  }
  return left_out;
}

/// Templates set millimetres or inches whatever is drawn.
void read_unit(int code, RawPoints& result) {
  const std::optional<double> unit = length_of_dxf(code);
  const bool is_of_template = unit == length_named("mm") || unit == length_named("in");
  (is_of_template ? result.doubtful_unit : result.plan_unit) = unit;
  if (code != 0 && !unit) result.unknown_unit = fmt::format("$INSUNITS {}", code);
}

}  // namespace

RawPoints parse_dxf(const Source& source, const ReadOptions& options) {
  DxfDrawing drawing = read_drawing(source, Symbols::as_points);
  RawPoints result;
  read_unit(drawing.unit_code, result);
  take_written_heights(source, options, drawing, result);
  const LayerList layers = choose_layers(source, drawing, options, result);
  const std::size_t left_out = add_layers(source, drawing, layers, options.spelling, result);
  const std::string unread = describe_unread(drawing, options.layer.empty() ? LayerList() : layers);
  if (result.points.empty() && left_out > 0 && result.lines.empty()) {
    if (!result.z_field_problem.empty()) throw OptionError("z_field", result.z_field_problem);
    source.fail(
        "it has no heights: its points, symbols and faces all lie at z = 0; if an attribute or a "
        "layer of texts holds them, name it with " +
        options.spelling("z_field"));
  }
  if (layers.empty() && !unread.empty()) {
    source.fail("it holds only entities that are not read: " + unread);
  }
  if (left_out > 0) {
    result.notes.push_back(source.about(fmt::format(
        "entities at z = 0 left out as a frame or 2D linework, not terrain: {}", left_out)));
  }
  if (!unread.empty()) {
    result.notes.push_back(source.about("entities that are not read: " + unread));
  }
  return result;
}

}  // namespace thbfit::detail
