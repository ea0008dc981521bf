#include "read/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "thbfit/vectors.hpp"

namespace thbfit::detail {
namespace {

constexpr std::uint32_t no_point = std::numeric_limits<std::uint32_t>::max();

bool has_height(const Point3& p) { return std::isfinite(p.z); }

/// Adds the stretches of a line between the vertices at which it is cut.
template <class IsCut>
void add_stretches(const Line& line, const IsCut& is_cut, PointFile& file) {
  for (auto start = line.begin(); start != line.end();) {
    const auto end = std::find_if(start, line.end(), is_cut);
    add_line(Line(start, end), file);
    start = std::find_if_not(end, line.end(), is_cut);
  }
}

/// Adds the triangles whose corners all have a new number.
void add_renumbered(const std::vector<Corners>& from, const std::vector<std::uint32_t>& number,
                    std::vector<Corners>& to) {
  for (const auto& [a, b, c] : from) {
    const Corners corners{number[a], number[b], number[c]};
    if (std::ranges::max(corners) != no_point) to.push_back(corners);
  }
}

template <class T>
void append(std::vector<T>& to, std::vector<T>& from) {
  if (to.empty()) {
    to = std::move(from);
  } else {
    to.insert(to.end(), from.begin(), from.end());
  }
  from = {};
}

std::vector<bool> find_corners(const PointFile& file) {
  std::vector<bool> is_corner(file.points.size());
  for (const auto* triangles : {&file.triangles, &file.hidden_triangles}) {
    for (const Corners& corners : *triangles) {
      for (const std::uint32_t v : corners) is_corner[v] = true;
    }
  }
  return is_corner;
}

/// Calls `visit` with each position of a file that is not one of its points.
template <class Visit>
void for_each_other_position(PointFile& file, const Visit& visit) {
  std::ranges::for_each(file.rim, visit);
  for (Line& line : file.lines) std::ranges::for_each(line, visit);
  const auto visit_site = [&](Point2& site) {
    Point3 p{site.x, site.y, 0};  // NOLINT(misc-const-correctness): some visitors move it.
    visit(p);
    site = {p.x, p.y};
  };
  for (Polygon& part : file.boundary) {
    std::ranges::for_each(part.outline, visit_site);
    for (Ring& hole : part.holes) std::ranges::for_each(hole, visit_site);
  }
}

// Ear clipping: a corner that turns the way of the polygon, and whose triangle holds no other
// corner, can be cut off. Turns are measured about the polygon's normal, so walls work too.

using namespace vectors;

constexpr std::size_t most_corners = 1000;

/// Cuts ears off a polygon until it is convex or has none.
void clip_ears(std::span<const Point3> points, std::vector<std::uint32_t>& face,
               std::vector<Corners>& triangles) {
  const auto area = [&](std::uint32_t a, std::uint32_t b, std::uint32_t c) {
    return cross(points[b] - points[a], points[c] - points[a]);
  };
  Point3 normal;
  for (std::size_t k = 2; k < face.size(); ++k) {
    normal = normal + area(face[0], face[k - 1], face[k]);
  }
  const auto turn = [&](std::uint32_t a, std::uint32_t b, std::uint32_t c) {
    return dot(area(a, b, c), normal);
  };
  const auto around = [&](std::size_t k) {
    return Corners{face[k % face.size()], face[(k + 1) % face.size()], face[(k + 2) % face.size()]};
  };
  const auto is_fan = [&] {
    for (std::size_t k = 2; k < face.size(); ++k) {
      if (turn(face[0], face[k - 1], face[k]) < 0) return false;
    }
    return true;
  };
  const auto is_ear = [&](const Corners& t) {
    const auto is_inside = [&](std::uint32_t v) {
      return std::ranges::none_of(t, [&](std::uint32_t w) { return points[w] == points[v]; }) &&
             turn(t[0], t[1], v) >= 0 && turn(t[1], t[2], v) >= 0 && turn(t[2], t[0], v) >= 0;
    };
    return turn(t[0], t[1], t[2]) > 0 && std::ranges::none_of(face, is_inside);
  };
  for (std::size_t k = 0; face.size() > 3 && !is_fan();) {
    const std::size_t end = k + face.size();
    while (k < end && !is_ear(around(k))) ++k;
    if (k == end) return;
    triangles.push_back(around(k));
    k = (k + 1) % face.size();
    face.erase(face.begin() + static_cast<std::ptrdiff_t>(k));
  }
}

/// Too thin for a Domain, as a wall is when seen from above.
bool is_sliver(const Ring& ring) {
  Box box;
  for (const Point2 p : ring) box.extend(p);
  return !(area_of(ring) > 2e-8 * box.diagonal() * box.diagonal());
}

}  // namespace

void move_positions(PointFile& file, const std::function<void(std::span<Point3>)>& move) {
  std::vector<Point3> others;
  for_each_other_position(file, [&](const Point3& p) { others.push_back(p); });
  move(file.points);
  move(others);
  auto next = others.begin();
  for_each_other_position(file, [&](Point3& p) { p = *next++; });
}

void scale_positions(PointFile& file, double across, double up) {
  if (across == 1 && up == 1) return;
  move_positions(file, [&](std::span<Point3> points) {
    for (Point3& p : points) p = {p.x * across, p.y * across, (p.z * up) + 0.0};
  });
}

Box rough_bounds(const PointFile& file) {
  const std::vector<Point3>& points = file.points;
  Box box;
  for (const Line& line : file.lines) {
    for (const Point3& p : {line.front(), line.back()}) box.extend({p.x, p.y});
  }
  for (std::size_t k = 0; k < points.size(); k += 1 + (points.size() / 10'000)) {
    box.extend({points[k].x, points[k].y});
  }
  return box;
}

bool is_on_a_map(const Box& box) {
  const double x = std::max(box.min.x, -box.max.x);
  const double y = std::max(box.min.y, -box.max.y);
  return std::min(x, y) > 1e4 && std::max(x, y) > std::max(1e5, 3 * box.diagonal());
}

void report_count(const Source& source, std::string_view what, std::size_t count,
                  std::vector<std::string>& messages) {
  if (count > 0) messages.push_back(source.about(fmt::format("{}: {}", what, count)));
}

std::size_t count_vertices(std::span<const Shape> shapes) {
  std::size_t count = 0;
  for (const Shape& shape : shapes) count += shape.vertices.size();
  return count;
}

bool is_at_zero(std::span<const Point3> vertices) {
  return std::ranges::all_of(vertices, [](const Point3& p) { return p.z == 0; });
}

void remove_heights(std::span<Point3> vertices) {
  for (Point3& p : vertices) p.z = NAN;
}

void add_line(Line line, PointFile& file) {
  const auto repeats = std::ranges::unique(line, [](const Point3& a, const Point3& b) {
    return a.x == b.x && a.y == b.y && (a.z == b.z || std::isnan(a.z));
  });
  line.erase(repeats.begin(), repeats.end());
  if (line.size() > 1) file.lines.push_back(std::move(line));
}

std::size_t add_shape(const Shape& shape, PointFile& file) {
  if (shape.is_line()) {
    if (std::ranges::none_of(shape.vertices, has_height)) {
      Line line = shape.vertices;
      remove_heights(line);
      add_line(std::move(line), file);
      return 0;
    }
    add_stretches(shape.vertices, std::not_fn(has_height), file);
  }
  const std::size_t before = file.points.size();
  std::vector<std::uint32_t> number;
  for (const Point3& p : shape.vertices) {
    const auto next = static_cast<std::uint32_t>(file.points.size());
    if (shape.is_mesh()) number.push_back(has_height(p) ? next : no_point);
    if (has_height(p)) file.points.push_back(p);
  }
  const std::size_t first_triangle = file.triangles.size();
  add_renumbered(shape.triangles, number, file.triangles);
  // A mesh's own vertices do not extend it.
  std::vector<bool> is_used(number.empty() ? 0 : file.points.size() - before);
  for (const Corners& corners : std::span(file.triangles).subspan(first_triangle)) {
    for (const std::uint32_t v : corners) is_used[v - before] = true;
  }
  for (const std::uint32_t v : number) {
    if (v != no_point && !is_used[v - before] && file.triangles.size() > first_triangle) {
      file.hidden_triangles.push_back({v, v, v});
    }
  }
  return shape.vertices.size() - (file.points.size() - before);
}

void hide_unused_points(PointFile& file) {
  if (file.triangles.empty()) return;
  const std::vector<bool> is_corner = find_corners(file);
  for (std::uint32_t v = 0; v < is_corner.size(); ++v) {
    if (!is_corner[v]) file.hidden_triangles.push_back({v, v, v});
  }
}

void move_contents(PointFile& from, PointFile& to) {
  for (auto* triangles : {&from.triangles, &from.hidden_triangles}) {
    for (Corners& corners : *triangles) {
      for (std::uint32_t& v : corners) v += static_cast<std::uint32_t>(to.points.size());
    }
  }
  to.rows.append(from.rows, to.points.size());
  append(to.layers, from.layers);
  append(to.triangles, from.triangles);
  append(to.hidden_triangles, from.hidden_triangles);
  append(to.lines, from.lines);
  append(to.points, from.points);
  append(to.normals, from.normals);
  append(to.tolerances, from.tolerances);
  append(to.notes, from.notes);
  append(to.warnings, from.warnings);
}

std::size_t erase_points(PointFile& file, const std::function<bool(const Point3&)>& is_erased) {
  const std::vector<bool> was_corner = find_corners(file);
  std::vector<std::uint32_t> number(file.points.size(), no_point);
  std::uint32_t count = 0;
  if (file.normals.size() != number.size()) file.normals.clear();
  for (std::size_t k = 0; k < number.size(); ++k) {
    if (is_erased(file.points[k])) continue;
    file.points[count] = file.points[k];
    if (!file.tolerances.empty()) file.tolerances[count] = file.tolerances[k];
    if (!file.normals.empty()) file.normals[count] = file.normals[k];
    number[k] = count++;
  }
  file.rows.filter(number.size(), [&](std::size_t k) { return number[k] != no_point; });
  file.points.resize(count);
  if (!file.tolerances.empty()) file.tolerances.resize(count);
  if (!file.normals.empty()) file.normals.resize(count);
  for (auto* triangles : {&file.triangles, &file.hidden_triangles}) {
    add_renumbered(std::exchange(*triangles, {}), number, *triangles);
  }
  // A corner that has lost its triangles must not bring their ground back.
  const std::vector<bool> is_corner = find_corners(file);
  for (std::size_t k = 0; k < number.size() && !file.triangles.empty(); ++k) {
    const std::uint32_t v = number[k];
    if (v != no_point && was_corner[k] && !is_corner[v]) file.hidden_triangles.push_back({v, v, v});
  }
  for (const Line& line : std::exchange(file.lines, {})) add_stretches(line, is_erased, file);
  return number.size() - count;
}

void triangulate_face(std::span<const Point3> points, std::span<const std::uint32_t> face,
                      std::vector<Corners>& triangles) {
  std::vector<std::uint32_t> rest;
  if (face.size() > 3 && face.size() <= most_corners && std::ranges::max(face) < points.size()) {
    rest.assign(face.begin(), face.end());
    clip_ears(points, rest, triangles);
    face = rest;
  }
  for (std::size_t k = 2; k < face.size(); ++k) {
    triangles.push_back({face[0], face[k - 1], face[k]});
  }
}

void triangulate_outline(Shape& mesh) {
  std::vector<std::uint32_t> corners(mesh.vertices.size());
  std::iota(corners.begin(), corners.end(), 0);
  triangulate_face(mesh.vertices, corners, mesh.triangles);
}

Ring plan_of(const Line& line) {
  Ring ring;
  for (const Point3& p : line) ring.push_back({p.x, p.y});
  return ring;
}

double area_of(std::span<const Polygon> parts) {
  double area = 0;
  for (const Polygon& part : parts) {
    area += std::abs(area_of(part.outline));
    for (const Ring& hole : part.holes) area -= std::abs(area_of(hole));
  }
  return area;
}

double area_of(const Ring& ring) {
  double sum = 0;
  for (std::size_t k = 2; k < ring.size(); ++k) {
    sum += ((ring[k - 1].x - ring[0].x) * (ring[k].y - ring[0].y)) -
           ((ring[k - 1].y - ring[0].y) * (ring[k].x - ring[0].x));
  }
  return std::abs(sum) / 2;
}

std::vector<Polygon> ground_under(const PointFile& tin) {
  std::vector<Polygon> parts;
  for (const auto& [a, b, c] : tin.triangles) {
    Ring ring = plan_of({tin.points[a], tin.points[b], tin.points[c]});
    if (!is_sliver(ring)) parts.push_back({std::move(ring)});
  }
  if (parts.empty()) return parts;
  parts = Domain::polygons(parts).resolve();
  for (Polygon& part : parts) std::erase_if(part.holes, is_sliver);
  return parts;
}

void add_ground_under(const Source& source, std::span<const Shape> shapes,
                      std::vector<Feature>& features) {
  PointFile tin;
  for (const Shape& shape : shapes) {
    if (shape.is_mesh()) add_shape(shape, tin);
  }
  Feature ground = blaming(source, [&] { return ground_under(tin); });
  if (!ground.empty()) features.push_back(std::move(ground));
}

void add_enclosed(const Source& source, const std::vector<Ring>& rings,
                  std::vector<Feature>& features) {
  for (Polygon& part : nest_rings(source, rings)) features.push_back({std::move(part)});
}

}  // namespace thbfit::detail
