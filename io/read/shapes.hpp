#pragma once

// Spots, lines and faces, and how they are kept in a PointFile.

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "read/formats.hpp"
#include "thbfit/read.hpp"

namespace thbfit::detail {

using Corners = std::array<std::uint32_t, 3>;

/// One thing in a drawing or a layer. A z that is NaN is no height.
struct Shape {
  enum class Kind : std::uint8_t { spots, line, mesh };
  Kind kind = Kind::spots;
  std::vector<Point3> vertices{};
  /// Of a mesh, as positions in `vertices`.
  std::vector<Corners> triangles{};
  /// Whether a line is the first ring of a filled area, or another of the same area.
  enum class Fill : std::uint8_t { none, starts, continues };
  Fill fill = Fill::none;

  [[nodiscard]] bool is_spots() const { return kind == Kind::spots; }
  [[nodiscard]] bool is_line() const { return kind == Kind::line; }
  [[nodiscard]] bool is_mesh() const { return kind == Kind::mesh; }
};

/// Applies one map to all positions of a file, so that those that were equal stay equal.
void move_positions(PointFile& file, const std::function<void(std::span<Point3>)>& move);
void scale_positions(PointFile& file, double across, double up);

/// The box around a sample of a file's points and lines.
Box rough_bounds(const PointFile& file);
/// Whether a site is as far from the origin as only the coordinates of a map put it.
bool is_on_a_map(const Box& box);

/// Adds the message "what: count", unless the count is 0.
void report_count(const Source& source, std::string_view what, std::size_t count,
                  std::vector<std::string>& messages);

std::size_t count_vertices(std::span<const Shape> shapes);

/// Whether every z is 0.
bool is_at_zero(std::span<const Point3> vertices);

/// Makes every z NaN.
void remove_heights(std::span<Point3> vertices);

/// Adds a line without its repeated vertices, if it has a length. It adds no points.
void add_line(Line line, PointFile& file);

/// Adds the vertices that have heights as points, and the line or the triangles on them. A line
/// with no heights at all is kept for draping; one with some is cut where they are missing.
/// Returns the number of vertices that were lost for want of a height.
std::size_t add_shape(const Shape& shape, PointFile& file);

/// In a file with triangles, gives each point that is the corner of none as a hidden triangle.
void hide_unused_points(PointFile& file);

/// Moves the points, lines, triangles and messages of one file to the end of another's.
void move_contents(PointFile& from, PointFile& to);

/// Removes points, with their tolerances and the triangles and segments that end at them.
/// Returns their number.
std::size_t erase_points(PointFile& file, const std::function<bool(const Point3&)>& is_erased);

/// Cuts a polygon in space into triangles, which keep its direction. `face` holds positions in
/// `points`. A convex polygon becomes a fan from its first corner, and so does one that crosses
/// itself, has over 1000 corners, or names a point that is not there.
void triangulate_face(std::span<const Point3> points, std::span<const std::uint32_t> face,
                      std::vector<Corners>& triangles);
/// The same for the polygon through all the vertices of a mesh.
void triangulate_outline(Shape& mesh);

// Lines and faces as seen from above.

Ring plan_of(const Line& line);

double area_of(const Ring& ring);
/// Less the holes, and never negative.
double area_of(std::span<const Polygon> parts);

/// The ground that the triangles cover. Throws InputError, without the file's name.
std::vector<Polygon> ground_under(const PointFile& tin);

/// Adds the ground under the meshes among some shapes, if any, with the source named in a
/// complaint.
void add_ground_under(const Source& source, std::span<const Shape> shapes,
                      std::vector<Feature>& features);
/// Adds each area that the rings enclose.
void add_enclosed(const Source& source, const std::vector<Ring>& rings,
                  std::vector<Feature>& features);

/// Calls a function, and names the source in an InputError that it throws.
template <class Function>
auto blaming(const Source& source, const Function& function) {
  try {
    return function();
  } catch (const InputError& error) {
    source.fail(error.what());
  }
}

}  // namespace thbfit::detail
