// The points, lines and faces of a LandXML file.

#include "read/landxml.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>

#include "read/faces.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"
#include "read/zero_level.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// The numbers that stand for an id that no face can use.
constexpr std::uint32_t lacks_height = ~0U;
constexpr std::uint32_t is_repeated = ~0U - 1;

using PointIds = std::unordered_map<std::string, std::uint32_t>;

/// Ids are whole numbers, which may be padded with zeros.
std::string id_from(std::string_view text) {
  text = trimmed(text);
  while (text.size() > 1 && text.starts_with('0')) text.remove_prefix(1);
  return std::string(text);
}

void read_face(const LandXmlFile& file, pugi::xml_node node, const PointIds& ids, PointFile& tin) {
  std::vector<std::uint32_t> face;
  std::string_view text = node.child_value();
  for (auto word = take_word(text, " \t\r\n,"); !word.empty(); word = take_word(text, " \t\r\n,")) {
    const auto found = ids.find(id_from(word));
    if (found == ids.end() || found->second == is_repeated) {
      file.fail(fmt::format("a face has the corner {}, and {} that id", quoted_piece(word),
                            found == ids.end() ? "no point has" : "several points have"));
    }
    face.push_back(found->second);
  }
  if (face.size() < 3) {
    file.fail("a face needs three corners, but has " + quoted_piece(node.child_value()));
  }
  if (std::ranges::count(face, lacks_height) > 0) return;
  triangulate_face(tin.points, face,
                   node.attribute("i").as_bool() ? tin.hidden_triangles : tin.triangles);
}

/// Finds the point that a vertex stands for. A program writes the source of a surface and its
/// points with different rounding, so they are the same only to a millimetre.
class PointFinder {
 public:
  PointFinder(const std::vector<Point3>& points, Unit unit) : reach_(1e-3 / in_metres(unit)) {
    for (const Point3& p : points) columns_.emplace(std::pair(column_of(p.x), p.y), p);
  }

  /// The nearest within reach. The height counts if the vertex has one.
  [[nodiscard]] std::optional<Point3> find(const Point3& vertex) const {
    std::optional<Point3> found;
    double least = reach_;
    for (const double step : {-1, 0, 1}) {
      const double column = column_of(vertex.x) + step;
      const auto end = columns_.upper_bound({column, vertex.y + reach_});
      for (auto at = columns_.lower_bound({column, vertex.y - reach_}); at != end; ++at) {
        const Point3& p = at->second;
        const double gap =
            std::hypot(p.x - vertex.x, p.y - vertex.y, std::isnan(vertex.z) ? 0 : p.z - vertex.z);
        if (gap > least) continue;
        least = gap;
        found = p;
      }
    }
    return found;
  }

  [[nodiscard]] bool finds_all(const Line& line) const {
    return std::ranges::all_of(line, [&](const Point3& p) { return find(p).has_value(); });
  }

 private:
  [[nodiscard]] double column_of(double x) const { return std::floor(x / reach_); }

  double reach_;
  std::multimap<std::pair<double, double>, Point3> columns_;
};

/// The lists of points that a surface is made from, and the element that holds each.
struct SourceData {
  std::vector<Shape> shapes;
  std::vector<std::string_view> tags;
};

void take_level(const LandXmlFile& file, pugi::xml_node contour, Line& vertices) {
  const pugi::xml_attribute level = contour.attribute("elev");
  if (level.empty()) return;
  const double z = parse_number(trimmed(level.value())).value_or(NAN);
  if (!std::isfinite(z)) file.fail(quoted_piece(level.value()) + " is not a contour's height");
  for (Point3& p : vertices) p.z = z;
}

SourceData read_source_data(const LandXmlFile& file, pugi::xml_node surface) {
  SourceData data;
  for (const pugi::xml_node list : file.all(surface, {"PntList2D", "PntList3D"})) {
    const pugi::xml_node owner = list.parent();
    const std::string_view tag = tag_of(owner);
    const bool is_boundary = tag == "Boundary";
    const bool is_line = is_boundary || tag == "Breakline" || tag == "Contour";
    Shape shape{is_line ? Shape::Kind::line : Shape::Kind::spots, file.points_in(list)};
    if (shape.vertices.empty()) continue;
    if (tag_of(list) == "PntList2D") {
      if (is_boundary || (!is_line && tag != "DataPoints")) continue;
      take_level(file, owner, shape.vertices);
    }
    if (is_boundary) {
      if (role_of(owner) == BoundaryRole::other) continue;
      const Point3 first = shape.vertices.front();
      if (shape.vertices.back() != first) shape.vertices.push_back(first);
    }
    data.shapes.push_back(std::move(shape));
    data.tags.push_back(tag);
  }
  return data;
}

class SurfaceReader {
 public:
  SurfaceReader(const LandXmlFile& file, RawPoints& result) : file_(file), result_(result) {}

  /// Returns the number of points that have no height.
  std::size_t read(pugi::xml_node surface) {
    std::size_t without_height = read_definition(file_, surface, result_);
    SourceData data = read_source_data(file_, surface);
    if (result_.points.empty()) {
      without_height += add_source_data(data);
    } else if (!data.shapes.empty()) {
      add_lines_on_points(data);
    }
    if (draped_ > 0) {
      result_.notes.push_back(file_.about(
          fmt::format("breaklines at z = 0, taken to have no heights and draped: {}", draped_)));
    }
    if (result_.triangles.empty() && !result_.hidden_triangles.empty()) {
      result_.hidden_triangles.clear();
      result_.warnings.push_back(file_.about("all its faces are invisible, and were ignored"));
    }
    hide_unused_points(result_);
    if (result_.triangles.empty()) read_boundary(surface);
    return without_height;
  }

 private:
  /// A surface that was never triangulated has only the data that it is made from.
  std::size_t add_source_data(SourceData& data) {
    const std::vector<bool> is_flat = find_flat_linework(data.shapes);
    const auto is_spots = [](const Shape& shape) { return shape.kind == Shape::Kind::spots; };
    const bool is_level_ground =
        std::ranges::any_of(data.shapes, is_spots) &&
        std::ranges::all_of(data.shapes, [](const Shape& shape) {
          return is_at_zero(shape.vertices) || std::isnan(shape.vertices[0].z);
        });
    std::size_t without_height = 0;
    for (std::size_t k = 0; k < data.shapes.size(); ++k) {
      Shape& shape = data.shapes[k];
      if (!is_level_ground && data.tags[k] == "Boundary" && is_at_zero(shape.vertices)) continue;
      if (!is_level_ground && data.tags[k] == "Breakline" && is_flat[k]) drape(shape.vertices);
      without_height += add_shape(shape, result_);
    }
    return without_height;
  }

  /// The points have the last word on what lies at 0, and the faces on the height of a boundary.
  void add_lines_on_points(SourceData& data) {
    const PointFinder finder(result_.points, result_.unit);
    for (std::size_t k = 0; k < data.shapes.size(); ++k) {
      if (data.shapes[k].kind != Shape::Kind::line) continue;
      Line& line = data.shapes[k].vertices;
      if (data.tags[k] != "Contour" && !finder.finds_all(line)) {
        if (data.tags[k] == "Boundary" && (is_at_zero(line) || !result_.triangles.empty())) {
          continue;
        }
        if (is_at_zero(line)) drape(line);
      }
      for (Point3& vertex : line) {
        const bool has_height = !std::isnan(vertex.z);
        if (const std::optional<Point3> point = finder.find(vertex)) {
          vertex = {point->x, point->y, has_height ? point->z : NAN};
        } else if (has_height) {
          result_.points.push_back(vertex);
        }
      }
      add_line(std::move(line), result_);
    }
  }

  void drape(Line& line) {
    remove_heights(line);
    ++draped_;
  }

  void read_boundary(pugi::xml_node surface) {
    try {
      result_.boundary = bounded_ground(file_, surface, result_.points);
    } catch (const InputError& error) {
      result_.warnings.push_back(
          file_.about(fmt::format("ignored its boundaries: {}", error.what())));
    }
  }

  const LandXmlFile& file_;
  RawPoints& result_;
  std::size_t draped_ = 0;
};

/// Surfaces and groups of points, or the root for all its points.
XmlNodes choose(const LandXmlFile& file, const std::string& layer) {
  XmlNodes choices = file.all(file.root(), {"Surface"});
  if (layer.empty() && choices.size() <= 1) return {choices.empty() ? file.root() : choices[0]};
  for (const pugi::xml_node group : file.all(file.root(), {"CgPoints"})) choices.push_back(group);
  return file.choose(choices, "layer", layer);
}

/// Returns the number of points that have no height.
std::size_t read_part(const LandXmlFile& file, pugi::xml_node part, RawPoints& result) {
  if (tag_of(part) == "Surface") return SurfaceReader(file, result).read(part);
  Shape spots;
  for (const pugi::xml_node node : file.all(part, {"CgPoint"})) {
    if (const std::optional<Point3> point = file.point_in(node)) spots.vertices.push_back(*point);
  }
  return add_shape(spots, result);
}

}  // namespace

std::size_t read_definition(const LandXmlFile& file, pugi::xml_node surface, PointFile& tin) {
  PointIds ids;
  std::size_t count = 0;
  std::size_t without_height = 0;
  for (const pugi::xml_node node : file.all(surface, {"P"})) {
    const std::optional<Point3> point = file.point_in(node);
    const bool has_height = point && !std::isnan(point->z);
    ++count;
    const pugi::xml_attribute id = node.attribute("id");
    const auto [entry, is_new] =
        ids.emplace(id.empty() ? std::to_string(count) : id_from(id.value()),
                    has_height ? static_cast<std::uint32_t>(tin.points.size()) : lacks_height);
    if (!is_new && (entry->second >= is_repeated || tin.points[entry->second] != point)) {
      entry->second = is_repeated;
    }
    if (has_height) {
      tin.points.push_back(*point);
    } else {
      ++without_height;
    }
  }
  for (const pugi::xml_node node : file.all(surface, {"F"})) read_face(file, node, ids, tin);
  return without_height;
}

RawPoints parse_landxml(const Source& source, const ReadOptions& options) {
  const LandXmlFile file(source);
  RawPoints result;
  result.state_unit(file.unit("linearUnit"));
  if (const auto unit = file.unit("elevationUnit")) result.height_unit = in_metres(*unit);
  result.crs = file.crs();
  const XmlNodes chosen = choose(file, options.layer);
  std::size_t without_height = 0;
  for (const pugi::xml_node node : chosen) {
    RawPoints part;
    part.unit = result.unit;
    without_height += read_part(file, node, part);
    move_contents(part, result);
    result.layers.push_back(title_of(node));
    if (chosen.size() == 1) {
      result.boundary = std::move(part.boundary);
    } else if (!part.boundary.empty()) {
      result.notes.push_back(source.about(fmt::format(
          "the boundaries of {} do not bound the other layers, unless it is also the {}",
          printable(title_of(node)), options.spelling("domain"))));
    }
  }
  if (without_height > 0) {
    result.warnings.push_back(
        source.about(fmt::format("points with no height left out: {}", without_height)));
  }
  return result;
}

}  // namespace thbfit::detail
