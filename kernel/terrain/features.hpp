#pragma once

// What the fit of a terrain must follow: breaklines and contours, faces, and bounds beside lines.

#include <vector>

#include "domain/region.hpp"
#include "fit/features.hpp"
#include "terrain/ground.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

inline double mean_spacing(const Box& bounds, std::size_t points) {
  return std::sqrt(bounds.width() * bounds.height() / static_cast<double>(points));
}

/// The vertices of the lines with heights that are not among the points, each once.
std::vector<Point3> missing_vertices(std::span<const Line> lines, std::span<const Point3> points);

/// The segments that have a length in plan. A line without heights lies on whatever surface the
/// rest gives, so it adds only those between two vertices that lie on points, to within `reach`.
std::vector<Segment> segments_of(std::span<const Line> lines, std::span<const Point3> points,
                                 double reach);

/// The edges of a domain at one height.
std::vector<Segment> shore_of(std::span<const Polygon> domain, double height);

/// The parts of the segments that lie in a region.
std::vector<Segment> clipped(std::span<const Segment> segments, const Region& region);

/// Points along the segments, so close together that they are neighbours in a triangulation with
/// `count` points spread over a box.
std::vector<Point3> samples_along(std::span<const Segment> segments, const Box& box,
                                  std::size_t count);

/// Whether two segments are the top and the foot of a wall: they run side by side, close together
/// for points of this mean spacing, and differ in height by over twice their distance.
bool has_wall(std::span<const Segment> segments, double spacing, double tolerance);

/// Nothing was surveyed between the end of a wall and an outline within one spacing of it. These
/// segments carry such walls on, level, past the outline.
std::vector<Segment> wall_runouts(std::span<const Segment> segments, const Region& region,
                                  double spacing, double tolerance);

/// Cuts out the stretches that come within `reach` of another segment or a point, at a height that
/// no surface could meet as well. Returns those places.
std::vector<Conflict> cut_out_conflicts(std::vector<Segment>& segments,
                                        std::span<const Point3> points, double tolerance,
                                        double reach);

/// What the spline of a region must follow: its triangles, and the sides that other pieces hang
/// from.
std::vector<Feature> features_of(const Ground& ground, std::span<const int> triangles,
                                 double tolerance);

// A smooth surface rings beside a crease. These bounds keep it from doing so beside a line, while
// ground that is truly curved stays free to bulge (docs/method.md).

/// A ceiling and a floor for each Delaunay triangle of `points` and `samples` that touches a line.
/// The samples lie along the segments, and include their ends.
std::vector<Feature> envelope_beside(std::span<const Segment> segments,
                                     std::span<const Point3> samples,
                                     std::span<const Point3> points, double tolerance);

}  // namespace thbfit::detail
