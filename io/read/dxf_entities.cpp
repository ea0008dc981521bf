// The codes and flags are those of Autodesk's DXF Reference.

#include "read/dxf_entities.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "read/curves.hpp"
#include "read/faces.hpp"
#include "thbfit/vectors.hpp"

namespace thbfit::detail {
namespace {

using namespace vectors;

constexpr double whole_turn = 2 * std::numbers::pi;

/// The bits of group 70 in a polyline or a spline.
constexpr unsigned closed = 1;
constexpr unsigned smoothed = 4;
constexpr unsigned in_space = 8;
constexpr unsigned polygon_mesh = 16;
constexpr unsigned closed_across = 32;
constexpr unsigned polyface_mesh = 64;
/// And in a vertex.
constexpr unsigned control_point = 16;
constexpr unsigned of_mesh = 64;
constexpr unsigned of_polyface = 128;

bool has_flag(const DxfReader& reader, const DxfRecord& record, unsigned flag) {
  return (static_cast<unsigned>(reader.integer(record, 70)) & flag) != 0;
}

Shape line_in(const Placement& system, Line line) {
  for (Point3& p : line) p = system(p);
  return {Shape::Kind::line, std::move(line)};
}

Shape light_polyline(const DxfReader& reader, const DxfRecord& entity) {
  Line vertices = reader.points(entity, 10);
  if (entity.find(38) != nullptr && is_at_zero(vertices)) {
    const double elevation = reader.number(entity, 38);
    for (Point3& p : vertices) p.z = elevation;
  }
  return line_in(own_system(reader, entity), with_bulges(vertices, bulges_in(reader, entity),
                                                         has_flag(reader, entity, closed)));
}

/// Old files give the height of an entity apart from its points.
Point3 point_of(const DxfReader& reader, const DxfRecord& entity, int code) {
  return reader.point(entity, code, {0, 0, reader.number(entity, 38)});
}

Shape arc(const DxfReader& reader, const DxfRecord& entity) {
  const double radius = reader.number(entity, 40);
  const double start = reader.number(entity, 50) * (whole_turn / 360);
  const double end = reader.number(entity, 51) * (whole_turn / 360);
  return line_in(own_system(reader, entity),
                 flatten_arc(point_of(reader, entity, 10), {radius, 0, 0}, {0, radius, 0}, start,
                             sweep_between(start, end)));
}

Shape ellipse(const DxfReader& reader, const DxfRecord& entity) {
  const Point3 major = reader.point(entity, 11);
  const Point3 minor =
      reader.number(entity, 40, 1) * cross(own_system(reader, entity).axes[2], major);
  const double start = reader.number(entity, 41);
  return {Shape::Kind::line, flatten_arc(reader.point(entity, 10), major, minor, start,
                                         sweep_between(start, reader.number(entity, 42)))};
}

/// For a spline that gives only the points that it passes through.
Line through_fit_points(const DxfReader& reader, const DxfRecord& entity) {
  Line points = reader.points(entity, 11);
  points.erase(std::ranges::unique(points).begin(), points.end());
  if (points.size() < 2) return points;
  const auto direction = [&](int code) {
    const Point3 tangent = reader.point(entity, code);
    return norm(tangent) > 0 ? std::optional(tangent) : std::nullopt;
  };
  if (!has_flag(reader, entity, closed) || points.size() < 3) {
    return flatten_spline(spline_through(points, direction(12), direction(13)));
  }
  if (points.back() != points[0]) points.push_back(points[0]);
  const Point3 across = unit(points[1] - points[0]) + unit(points[0] - points[points.size() - 2]);
  return flatten_spline(
      spline_through(points, direction(12).value_or(across), direction(13).value_or(across)));
}

Shape spline(const DxfReader& reader, const DxfRecord& entity) {
  const Spline curve{static_cast<std::size_t>(reader.integer(entity, 71, 3)),
                     reader.numbers(entity, 40), reader.points(entity, 10),
                     reader.numbers(entity, 41)};
  if (curve.poles.empty()) return {Shape::Kind::line, through_fit_points(reader, entity)};
  if (!curve.is_valid()) {
    reader.fail_at(entity.type, "the degree, knots, weights and points of a SPLINE do not agree");
  }
  Line line = flatten_spline(curve);
  if (distance(line.front(), line.back()) < 1e-6) line.back() = line.front();
  return {Shape::Kind::line, std::move(line)};
}

/// A triangle is often given as a quadrilateral that repeats a corner.
void add_face(std::vector<std::uint32_t> face, Shape& mesh) {
  const auto same = [&](std::uint32_t a, std::uint32_t b) {
    return mesh.vertices[a] == mesh.vertices[b];
  };
  face.erase(std::ranges::unique(face, same).begin(), face.end());
  if (face.size() > 1 && same(face.front(), face.back())) face.pop_back();
  triangulate_face(mesh.vertices, face, mesh.triangles);
}

Shape face(const DxfReader& reader, const DxfRecord& entity) {
  Shape mesh{Shape::Kind::mesh};
  std::vector<std::uint32_t> corners;
  for (int code = 10; code <= 13; ++code) {
    const Point3 p = reader.point(entity, code);
    if (entity.find(code) == nullptr || std::ranges::count(mesh.vertices, p) > 0) continue;
    corners.push_back(static_cast<std::uint32_t>(corners.size()));
    mesh.vertices.push_back(p);
  }
  add_face(std::move(corners), mesh);
  return mesh;
}

/// A filled outline, whose corners come in a zigzag.
Shape filled(const DxfReader& reader, const DxfRecord& entity) {
  Line ring;
  for (const int code : {10, 11, 13, 12, 10}) {
    if (entity.find(code) != nullptr) ring.push_back(point_of(reader, entity, code));
  }
  Shape area = line_in(own_system(reader, entity), std::move(ring));
  area.fill = Shape::Fill::starts;
  return area;
}

/// Group 93 starts a list in which each face is its number of corners, and then those.
Shape subdivision_mesh(const DxfReader& reader, const DxfRecord& entity) {
  const auto list = std::ranges::find(entity.groups, 93, &DxfGroup::code);
  Shape mesh{Shape::Kind::mesh, reader.points({entity.type, {entity.groups.begin(), list}}, 10)};
  if (list == entity.groups.end()) return mesh;
  auto next = list + 1;
  const auto take = [&] {
    if (next == entity.groups.end() || next->code != 90) {
      reader.fail_at(entity.type, "a MESH declares more faces than it holds");
    }
    return static_cast<std::uint32_t>(reader.integer(*next++));
  };
  for (const int size = reader.integer(*list); next - list <= size;) {
    std::vector<std::uint32_t> corners;
    for (std::uint32_t count = take(); count > 0; --count) {
      corners.push_back(take());
      if (corners.back() >= mesh.vertices.size()) {
        reader.fail_at(entity.type, "a face of a MESH has no such vertex");
      }
    }
    add_face(std::move(corners), mesh);
  }
  return mesh;
}

/// Corners count from 1. A minus sign hides the edge that follows, but not the face.
Shape polyface(const DxfReader& reader, std::span<const DxfRecord> records) {
  const auto is_face = [&](const DxfRecord& record) {
    return !has_flag(reader, record, of_mesh) && has_flag(reader, record, of_polyface);
  };
  Shape mesh{Shape::Kind::mesh};
  for (const DxfRecord& record : records) {
    if (!is_face(record)) mesh.vertices.push_back(reader.point(record, 10));
  }
  for (const DxfRecord& record : records) {
    if (!is_face(record)) continue;
    std::vector<std::uint32_t> corners;
    for (int code = 71; code <= 74; ++code) {
      const auto corner = static_cast<std::uint32_t>(std::abs(reader.integer(record, code)));
      if (corner == 0) break;
      if (corner > mesh.vertices.size()) {
        reader.fail_at(record.type, "a face of a polyface mesh has no such vertex");
      }
      corners.push_back(corner - 1);
    }
    add_face(std::move(corners), mesh);
  }
  return mesh;
}

/// Rows of vertices. Those of a smoothed mesh have counts of their own.
Shape grid(const DxfReader& reader, const DxfRecord& head, Line vertices) {
  const int counts = has_flag(reader, head, smoothed) ? 73 : 71;
  const auto rows = static_cast<std::uint32_t>(reader.integer(head, counts));
  const auto columns = static_cast<std::uint32_t>(reader.integer(head, counts + 1));
  if (vertices.empty() || std::uint64_t{rows} * columns != vertices.size()) {
    reader.fail_at(head.type, "a polygon mesh does not have the vertices that it declares");
  }
  Shape mesh{Shape::Kind::mesh, std::move(vertices)};
  const std::uint32_t last_row = has_flag(reader, head, closed) ? rows : rows - 1;
  const std::uint32_t last_column = has_flag(reader, head, closed_across) ? columns : columns - 1;
  const auto at = [&](std::uint32_t i, std::uint32_t j) {
    return ((i % rows) * columns) + (j % columns);
  };
  for (std::uint32_t i = 0; i < last_row; ++i) {
    for (std::uint32_t j = 0; j < last_column; ++j) {
      add_face({at(i, j), at(i, j + 1), at(i + 1, j + 1), at(i + 1, j)}, mesh);
    }
  }
  return mesh;
}

}  // namespace

Point3 Placement::direction(const Point3& v) const {
  return (v.x * axes[0]) + (v.y * axes[1]) + (v.z * axes[2]);
}

Point3 Placement::operator()(const Point3& p) const { return origin + direction(p); }

Placement Placement::operator()(const Placement& inner) const {
  return {(*this)(inner.origin),
          {direction(inner.axes[0]), direction(inner.axes[1]), direction(inner.axes[2])}};
}

// The reference's "arbitrary axis algorithm".
Placement own_system(const DxfReader& reader, const DxfRecord& entity) {
  const Point3 z = unit(reader.point(entity, 210, {0, 0, 1}));
  if (!(norm(z) > 0)) return {};
  const bool is_upright = std::abs(z.x) < 1.0 / 64 && std::abs(z.y) < 1.0 / 64;
  const Point3 x = unit(cross(is_upright ? Point3{0, 1, 0} : Point3{0, 0, 1}, z));
  return {.axes = {x, cross(z, x), z}};
}

std::vector<double> bulges_in(const DxfReader& reader, const DxfRecord& entity) {
  std::vector<double> bulges;
  for (const DxfGroup& group : entity.groups) {
    if (group.code == 10) bulges.push_back(0);
    if (group.code == 42 && !bulges.empty()) bulges.back() = reader.number(group);
  }
  return bulges;
}

std::optional<Shape> shape_of(const DxfReader& reader, const DxfRecord& entity) {
  const std::string_view type = entity.type;
  if (type == "POINT") return Shape{Shape::Kind::spots, {point_of(reader, entity, 10)}};
  if (type == "LINE" || type == "3DLINE") {
    return Shape{Shape::Kind::line, {point_of(reader, entity, 10), point_of(reader, entity, 11)}};
  }
  if (type == "LWPOLYLINE") return light_polyline(reader, entity);
  if (type == "ARC" || type == "CIRCLE") return arc(reader, entity);
  if (type == "ELLIPSE") return ellipse(reader, entity);
  if (type == "SPLINE") return spline(reader, entity);
  if (type == "3DFACE") return face(reader, entity);
  if (type == "SOLID" || type == "TRACE") return filled(reader, entity);
  if (type == "MESH") return subdivision_mesh(reader, entity);
  return std::nullopt;
}

Shape shape_of_polyline(const DxfReader& reader, const DxfRecord& head,
                        std::span<const DxfRecord> vertices) {
  if (has_flag(reader, head, polyface_mesh)) return polyface(reader, vertices);
  Line points;
  std::vector<double> bulges;
  for (const DxfRecord& vertex : vertices) {
    if (has_flag(reader, vertex, control_point)) continue;
    points.push_back(reader.point(vertex, 10));
    bulges.push_back(reader.number(vertex, 42));
  }
  if (has_flag(reader, head, polygon_mesh)) return grid(reader, head, std::move(points));
  const bool is_flat = !has_flag(reader, head, in_space);
  // A flat polyline has its height in its head, though some programs give it to each vertex.
  if (is_flat && is_at_zero(points)) {
    const double elevation = point_of(reader, head, 10).z;
    for (Point3& p : points) p.z = elevation;
  }
  return line_in(is_flat ? own_system(reader, head) : Placement(),
                 with_bulges(points, bulges, has_flag(reader, head, closed)));
}

}  // namespace thbfit::detail
