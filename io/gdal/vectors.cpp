// Points and boundaries from GIS and DXF files.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "gdal/library.hpp"
#include "read/column_names.hpp"
#include "read/fields.hpp"
#include "read/text_file.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// What one layer holds. Its vertices keep the number of their feature, for the attributes.
struct Layer {
  std::string crs;
  std::vector<Point3> vertices;
  std::vector<std::size_t> feature_ends;
  /// For each attribute that is ever a number, its value in each feature, or NaN.
  std::map<std::string, std::vector<double>> attributes;
  std::vector<Feature> polygons;
  std::vector<Ring> closed_lines;

  [[nodiscard]] bool has_heights() const {
    return std::ranges::any_of(vertices, [](const Point3& p) { return std::abs(p.z) > 0; });
  }
};

/// Adds the vertices of a point or a line, and returns them as a ring.
Ring add_vertices(OGRGeometryH line, Layer& layer) {
  Ring ring;
  for (int k = 0, count = GDAL_CALL(OGR_G_GetPointCount)(line); k < count; ++k) {
    Point3& p = layer.vertices.emplace_back();
    GDAL_CALL(OGR_G_GetPoint)(line, k, &p.x, &p.y, &p.z);
    if (GDAL_CALL(OGR_G_Is3D)(line) == 0) p.z = NAN;
    ring.push_back({p.x, p.y});
  }
  return ring;
}

void add_geometry(OGRGeometryH geometry, Layer& layer, Feature& polygons) {
  const OGRwkbGeometryType type =
      GDAL_CALL(OGR_GT_Flatten)(GDAL_CALL(OGR_G_GetGeometryType)(geometry));
  if (type == wkbPoint || type == wkbLineString) {
    Ring ring = add_vertices(geometry, layer);
    if (ring.size() > 3 && ring.front() == ring.back()) {
      layer.closed_lines.push_back(std::move(ring));
    }
    return;
  }
  for (int k = 0; k < GDAL_CALL(OGR_G_GetGeometryCount)(geometry); ++k) {
    OGRGeometryH part = GDAL_CALL(OGR_G_GetGeometryRef)(geometry, k);
    if (type != wkbPolygon && type != wkbTriangle) {
      add_geometry(part, layer, polygons);
    } else if (k == 0) {
      polygons.push_back({add_vertices(part, layer)});
    } else {
      polygons.back().holes.push_back(add_vertices(part, layer));
    }
  }
}

void add_feature(OGRFeatureH feature, bool with_attributes, Layer& layer) {
  OGRGeometryH geometry = GDAL_CALL(OGR_F_GetGeometryRef)(feature);
  if (geometry == nullptr || GDAL_CALL(OGR_G_IsEmpty)(geometry) != 0) return;
  const Owned straight(GDAL_CALL(OGR_G_GetLinearGeometry)(geometry, 0, nullptr),
                       GDAL_CALL(OGR_G_DestroyGeometry));
  Feature polygons;
  if (straight) add_geometry(straight.get(), layer, polygons);
  if (!polygons.empty()) layer.polygons.push_back(std::move(polygons));
  for (int k = 0; with_attributes && k < GDAL_CALL(OGR_F_GetFieldCount)(feature); ++k) {
    if (GDAL_CALL(OGR_F_IsFieldSetAndNotNull)(feature, k) == 0) continue;
    OGRFieldDefnH field = GDAL_CALL(OGR_F_GetFieldDefnRef)(feature, k);
    const std::string text = GDAL_CALL(OGR_F_GetFieldAsString)(feature, k);
    const char mark = text.find('.') == std::string::npos ? ',' : '.';
    const std::optional<double> value = GDAL_CALL(OGR_Fld_GetType)(field) == OFTReal
                                            ? GDAL_CALL(OGR_F_GetFieldAsDouble)(feature, k)
                                            : field_value(trimmed(text), mark);
    if (!value) continue;
    std::vector<double>& values = layer.attributes[GDAL_CALL(OGR_Fld_GetNameRef)(field)];
    values.resize(layer.feature_ends.size(), NAN);
    values.push_back(*value);
  }
  layer.feature_ends.push_back(layer.vertices.size());
}

/// A DXF file comes as one layer whose features name their own. Its texts are no geometry.
std::map<std::string, Layer> read_layers(GDALDatasetH dataset) {
  const bool dxf = has_driver(dataset, "DXF");
  std::map<std::string, Layer> layers;
  for (int k = 0; k < GDAL_CALL(GDALDatasetGetLayerCount)(dataset); ++k) {
    OGRLayerH source = GDAL_CALL(GDALDatasetGetLayer)(dataset, k);
    const std::string name = GDAL_CALL(OGR_L_GetName)(source);
    while (const Owned feature{GDAL_CALL(OGR_L_GetNextFeature)(source), GDAL_CALL(OGR_F_Destroy)}) {
      const auto text = [&](const char* field) -> std::string {
        return GDAL_CALL(OGR_F_GetFieldAsString)(
            feature.get(), GDAL_CALL(OGR_F_GetFieldIndex)(feature.get(), field));
      };
      // R12 names no subclasses, but there only a text is a point with words.
      const auto is_text = [&] {
        OGRGeometryH geometry = GDAL_CALL(OGR_F_GetGeometryRef)(feature.get());
        return text("SubClasses").find("Text") != std::string::npos ||
               (!text("Text").empty() && geometry != nullptr &&
                GDAL_CALL(OGR_G_GetDimension)(geometry) == 0);
      };
      if (!dxf || !is_text()) {
        add_feature(feature.get(), !dxf, layers[dxf ? text("Layer") : name]);
      }
    }
    if (!dxf) layers[name].crs = wkt_of(GDAL_CALL(OGR_L_GetSpatialRef)(source));
  }
  std::erase_if(layers, [](const auto& entry) { return entry.second.vertices.empty(); });
  return layers;
}

/// The layers that a list names, or else the only one that `suits`.
template <class Suits>
std::vector<Layer> choose_layers(std::map<std::string, Layer> layers, const Source& source,
                                 const char* option, const std::string& list, const Suits& suits) {
  std::vector<std::string> candidates;
  std::vector<Layer> chosen;
  Fields names;
  split_fields(list, ',', names);
  if (layers.contains(list)) names = {list};
  for (const auto& [name, layer] : layers) {
    if (suits(layer)) {
      candidates.push_back(fmt::format("{} ({} vertices)", printable(name), layer.vertices.size()));
    }
  }
  for (auto& [name, layer] : layers) {
    const bool is_named = std::ranges::count(names, lower_case(name), lower_case) > 0;
    if (list.empty() ? candidates.size() == 1 && suits(layer) : is_named) {
      chosen.push_back(std::move(layer));
    }
  }
  if (chosen.size() == names.size() || candidates.empty()) return chosen;
  throw OptionError(option, fmt::format("pick among the layers of {}: {}", source.name(),
                                        fmt::join(candidates, ", ")));
}

/// The attribute that holds the heights; null if the vertices do.
const std::vector<double>* height_attribute(const Layer& layer, const Source& source,
                                            const std::string& wanted, RawPoints& result) {
  if (wanted.empty() && layer.has_heights()) return nullptr;
  std::vector<std::string> candidates;
  for (const auto& [name, values] : layer.attributes) {
    if (lower_case(name) == lower_case(wanted)) {
      result.names_depth = has_word(name, "depth");
      return &values;
    }
    if (!std::set<std::string>{"id", "fid", "objectid", "gid", "cat"}.contains(lower_case(name))) {
      candidates.push_back(name);
    }
  }
  if (wanted.empty() && candidates.size() == 1) {
    result.notes.push_back(
        source.about(fmt::format("took the heights from the field {}", printable(candidates[0]))));
    result.names_depth = has_word(candidates[0], "depth");
    return &layer.attributes.at(candidates[0]);
  }
  if (candidates.empty()) source.fail("its features have no heights, and no field with numbers");
  throw OptionError("z_field",
                    printable(fmt::format("pick the field of {} that holds the heights: {}",
                                          source.name(), fmt::join(candidates, ", "))));
}

/// Returns the number of vertices that have no height.
std::size_t add_points(const Layer& layer, const std::vector<double>* heights,
                       std::vector<Point3>& points) {
  const std::size_t before = points.size();
  for (std::size_t f = 0, v = 0; f < layer.feature_ends.size(); ++f) {
    for (; v < layer.feature_ends[f]; ++v) {
      Point3 p = layer.vertices[v];
      if (heights != nullptr) p.z = f < heights->size() ? (*heights)[f] : NAN;
      if (std::isfinite(p.z)) points.push_back(p);
    }
  }
  return layer.vertices.size() - (points.size() - before);
}

/// Only a unit of terrain is believed: templates set millimetres or inches whatever is drawn.
std::optional<Unit> dxf_unit(const Source& source) {
  std::string_view rest = source.bytes().substr(0, 1U << 20U);
  rest.remove_prefix(std::min(rest.find("$INSUNITS"), rest.size()));
  for (int skipped = 0; skipped < 2; ++skipped) take_line(rest);
  const std::map<std::string_view, Unit> units{
      {"2", Unit::foot}, {"6", Unit::metre}, {"21", Unit::us_foot}};
  const auto found = units.find(take_line(rest));
  return found == units.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

RawPoints read_vectors(GDALDatasetH dataset, const Source& source, const ReadOptions& options) {
  std::map<std::string, Layer> layers = read_layers(dataset);
  const std::string list =
      layers.size() == 1 && !has_driver(dataset, "DXF") ? layers.begin()->first : options.layer;
  RawPoints result;
  if (has_driver(dataset, "DXF")) result.state_unit(dxf_unit(source));
  std::size_t without_height = 0;
  const auto suits = [](const Layer& layer) {
    return layer.has_heights() || !layer.attributes.empty();
  };
  for (const Layer& layer : choose_layers(std::move(layers), source, "layer", list, suits)) {
    if (!result.points.empty() && layer.crs != result.crs) {
      source.fail("those layers have different CRSs");
    }
    result.crs = layer.crs;
    const std::vector<double>* const heights =
        height_attribute(layer, source, options.z_field, result);
    without_height += add_points(layer, heights, result.points);
  }
  if (without_height > 0) {
    result.warnings.push_back(
        source.about(fmt::format("points with no height left out: {}", without_height)));
  }
  return result;
}

Boundary read_boundary_with_gdal(const std::filesystem::path& path, const Source& source,
                                 const std::string& layer) {
  const GdalScope scope;
  const Owned dataset = scope.open(path, source, GDAL_OF_VECTOR);
  std::map<std::string, Layer> layers = read_layers(dataset.get());
  if (scope.has_failed()) source.fail("the file is cut off or damaged: " + scope.first_message());
  Boundary boundary;
  const auto suits = [](const Layer& l) { return !l.polygons.empty() || !l.closed_lines.empty(); };
  for (const Layer& chosen :
       choose_layers(std::move(layers), source, "domain_layer", layer, suits)) {
    boundary.crs = chosen.crs;
    boundary.features.insert(boundary.features.end(), chosen.polygons.begin(),
                             chosen.polygons.end());
    if (!chosen.polygons.empty() || chosen.closed_lines.empty()) continue;
    for (Polygon& part : nest_rings(source, chosen.closed_lines)) {
      boundary.features.push_back({std::move(part)});
    }
  }
  if (boundary.features.empty()) source.fail("the file holds no polygon or closed line");
  return boundary;
}

}  // namespace thbfit::detail
