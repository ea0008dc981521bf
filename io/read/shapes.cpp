#include "read/shapes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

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
  if (shape.kind == Shape::Kind::line) {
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
    if (shape.kind == Shape::Kind::mesh) {
      number.push_back(has_height(p) ? static_cast<std::uint32_t>(file.points.size()) : no_point);
    }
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
  append(to.tolerances, from.tolerances);
  append(to.notes, from.notes);
  append(to.warnings, from.warnings);
}

std::size_t erase_points(PointFile& file, const std::function<bool(const Point3&)>& is_erased) {
  const std::vector<bool> was_corner = find_corners(file);
  std::vector<std::uint32_t> number(file.points.size(), no_point);
  std::uint32_t count = 0;
  for (std::size_t k = 0; k < number.size(); ++k) {
    if (is_erased(file.points[k])) continue;
    file.points[count] = file.points[k];
    if (!file.tolerances.empty()) file.tolerances[count] = file.tolerances[k];
    number[k] = count++;
  }
  file.rows.filter(number.size(), [&](std::size_t k) { return number[k] != no_point; });
  file.points.resize(count);
  if (!file.tolerances.empty()) file.tolerances.resize(count);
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

}  // namespace thbfit::detail
