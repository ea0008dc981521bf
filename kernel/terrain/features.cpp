#include "terrain/features.hpp"

#include <map>
#include <optional>
#include <ranges>
#include <set>
#include <tuple>
#include <unordered_set>

#include "domain/box_index.hpp"
#include "domain/triangulation.hpp"

namespace thbfit::detail {
namespace {

/// Lines hold a wall where two run within this share of the points' spacing, and so many tolerances
/// apart in height. A spline can take a lower step, or one that the points around it guide.
constexpr double wall_width = 0.25;
constexpr double wall_height = 4;
/// Heights conflict from this many tolerances apart. Nearer to 2, the solver would have no margin.
constexpr double widest_gap = 1.8;

/// A stretch of a segment, as shares of its length.
using Stretch = std::pair<double, double>;

Segment part_of(const Segment& segment, Stretch stretch) {
  return {between(segment[0], segment[1], stretch.first),
          between(segment[0], segment[1], stretch.second)};
}

double slope_of(const Segment& segment) {
  return plan_length(segment) > 0 ? std::abs(segment[1].z - segment[0].z) / plan_length(segment)
                                  : 0;
}

/// No two places on them differ in height by more.
double widest_rise(const Segment& a, const Segment& b) {
  return std::max(std::max(a[0].z, a[1].z) - std::min(b[0].z, b[1].z),
                  std::max(b[0].z, b[1].z) - std::min(a[0].z, a[1].z));
}

/// Gives each vertex the height of the nearest point within reach, or leaves it NaN.
void snap_to_points(std::span<Point3*> vertices, std::span<const Point3> points, double reach) {
  if (vertices.empty()) return;
  const BoxIndex index = BoxIndex::of(
      vertices, [&](const Point3* p) { return grown({site_of(*p), site_of(*p)}, reach); });
  std::vector<std::pair<double, double>> nearest(vertices.size(), {reach, HUGE_VAL});
  for (const Point3& p : points) {
    for (const int k : index.meeting({site_of(p), site_of(p)})) {
      nearest[k] = std::min(nearest[k], {distance(site_of(p), site_of(*vertices[k])), p.z});
    }
  }
  for (std::size_t k = 0; k < vertices.size(); ++k) {
    if (std::isfinite(nearest[k].second)) vertices[k]->z = nearest[k].second;
  }
}

/// The stretch of a segment in the rectangle that reaches this far around another, which may be a
/// point.
std::optional<Stretch> stretch_near(const Segment& segment, const Segment& other, double reach) {
  const double length = plan_length(other);
  const Point2 along =
      length > 0 ? (1 / length) * (site_of(other[1]) - site_of(other[0])) : Point2{1, 0};
  const auto in_frame = [&](const Point3& p, double share) {
    const Point2 offset = site_of(p) - site_of(other[0]);
    return Point3{dot(along, offset), cross(along, offset), share};
  };
  Cut cut(Segment{in_frame(segment[0], 0), in_frame(segment[1], 1)});
  cut.keep_in(grown({{0, 0}, {length, 0}}, reach));
  if (cut.points().size() < 2) return std::nullopt;
  return std::minmax(cut.points()[0].z, cut.points()[1].z);
}

/// The widest gap in height on such a stretch, if the slopes of the two do not explain it.
std::optional<Conflict> conflict_on(const Segment& stretch, const Segment& other, double allowed) {
  std::optional<Conflict> widest;
  for (const double share : {0.5, 0.0, 1.0}) {
    const Point3 own = between(stretch[0], stretch[1], share);
    const Point3 closest = nearest_on(other, site_of(own));
    const double apart = distance(site_of(own), site_of(closest));
    const double gap = std::abs(own.z - closest.z);
    // The middle is preferred, since that is where two lines cross.
    if (gap > allowed + (apart * (slope_of(stretch) + slope_of(other))) &&
        (!widest || gap > widest->high - widest->low + allowed)) {
      widest = {site_of(own), std::min(own.z, closest.z), std::max(own.z, closest.z), apart};
    }
  }
  return widest;
}

void add_rest(const Segment& segment, std::vector<Stretch> cuts, std::vector<Segment>& rest) {
  std::ranges::sort(cuts);
  cuts.emplace_back(1, 1);
  double reached = 0;
  for (const auto& [from, to] : cuts) {
    if (from > reached) rest.push_back(part_of(segment, {reached, from}));
    reached = std::max(reached, to);
  }
}

/// On a steep face the tolerance is at right angles. However steep it is, that allows no more than
/// its own height.
double vertical_tolerance(const Triangle3& corners, double tolerance) {
  if (!is_steep(corners)) return tolerance;
  const auto [low, high] = std::minmax({corners[0].z, corners[1].z, corners[2].z});
  return std::min(tolerance * secant_of(corners), tolerance + high - low);
}

/// Among more points than this, the gaps beside a line are too narrow to repay a triangulation.
constexpr std::size_t most_points = 100'000;
/// Keeping within d of a crease takes cells in proportion to d. This share of the bend may be lost.
/// With the tolerance alone, a ditch takes nearly twice the coefficients; at 0.03 it rings almost
/// as without an envelope.
constexpr double rounding = 0.01;

struct Vertex {
  Point3 point{};
  bool is_on_line = false;
  /// The largest bends of its edges: how far the next triangle's apex lies below a triangle's
  /// plane, and how far above.
  double convex = 0;
  double concave = 0;
};

std::vector<Vertex> vertices_of(std::span<const Point3> samples, std::span<const Point3> points) {
  std::vector<Vertex> vertices;
  for (const Point3& p : samples) vertices.push_back({p, true});
  for (const Point3& p : points) vertices.push_back({p, false});
  std::ranges::sort(vertices, {}, [](const Vertex& v) {
    return std::tuple(v.point.x, v.point.y, !v.is_on_line, v.point.z);
  });
  const auto site = [](const Vertex& v) { return site_of(v.point); };
  vertices.erase(std::ranges::unique(vertices, {}, site).begin(), vertices.end());
  return vertices;
}

Triangle3 corners_of(const Triangle& triangle, std::span<const Vertex> vertices) {
  const auto [a, b, c] = triangle.corners;
  return {vertices[a].point, vertices[b].point, vertices[c].point};
}

double height_above(const Triangle3& plane, const Point3& p) {
  const Point3 normal = normal_of(plane);
  return normal.z > 0 ? dot(normal, p - plane[0]) / normal.z : 0;
}

void measure_folds(const Triangulation& plan, std::vector<Vertex>& vertices) {
  for (const Triangle& own : plan.triangles) {
    for (int side = 0; side < 3; ++side) {
      if (own.neighbours[side] < 0) continue;
      const double bend = height_above(corners_of(plan.triangles[own.neighbours[side]], vertices),
                                       vertices[own.apex(side)].point);
      for (const int end : {own.from(side), own.to(side)}) {
        Vertex& v = vertices[end];
        // On a line the sign tells which way the ground turns. Elsewhere it is chance.
        v.convex = std::max(v.convex, v.is_on_line ? -bend : std::abs(bend));
        v.concave = std::max(v.concave, v.is_on_line ? bend : std::abs(bend));
      }
    }
  }
}

/// How far a segment leaves the plane of a triangle, where it passes over or under it.
double departure(const Segment& segment, const Triangle3& c) {
  Cut cut(segment);
  cut.keep_over(c);
  double most = 0;
  for (const Point3& p : cut.points()) most = std::max(most, std::abs(height_above(c, p)));
  return most;
}

}  // namespace

std::vector<Point3> missing_vertices(std::span<const Line> lines, std::span<const Point3> points) {
  std::vector<Point3> vertices;
  for (const Line& line : lines) {
    if (line.empty() || std::isnan(line[0].z)) continue;
    vertices.insert(vertices.end(), line.begin(), line.end());
  }
  std::unordered_set<Point3, decltype([](const Point3& p) { return hash_of(p); })> missing(
      vertices.begin(), vertices.end(), 2 * vertices.size());
  for (std::size_t k = 0; k < points.size() && !missing.empty(); ++k) missing.erase(points[k]);
  vertices.assign(missing.begin(), missing.end());
  std::ranges::sort(vertices, {}, as_tuple);
  return vertices;
}

std::vector<Segment> segments_of(std::span<const Line> lines, std::span<const Point3> points,
                                 double reach) {
  std::vector<Segment> segments;
  for (const Line& line : lines) {
    for (std::size_t k = 1; k < line.size(); ++k) segments.push_back({line[k - 1], line[k]});
  }
  std::vector<Point3*> draped;
  for (Segment& segment : segments) {
    if (std::isnan(segment[0].z)) draped.insert(draped.end(), {segment.data(), &segment[1]});
  }
  snap_to_points(draped, points, reach);
  std::erase_if(segments, [](const Segment& segment) {
    return plan_length(segment) == 0 || std::isnan(segment[0].z + segment[1].z);
  });
  // So the result depends neither on the order of the lines nor on their directions.
  for (Segment& segment : segments) std::ranges::sort(segment, {}, as_tuple);
  std::ranges::sort(segments, {}, [](const Segment& segment) {
    return std::pair(as_tuple(segment[0]), as_tuple(segment[1]));
  });
  segments.erase(std::ranges::unique(segments).begin(), segments.end());
  return segments;
}

std::vector<Segment> shore_of(std::span<const Polygon> domain, double height) {
  std::vector<Segment> segments;
  for_each_ring(domain, [&](const Ring& ring) {
    for_each_edge(ring, [&](Point2 a, Point2 b) {
      segments.push_back({Point3{a.x, a.y, height}, Point3{b.x, b.y, height}});
    });
  });
  return segments;
}

std::vector<Segment> clipped(std::span<const Segment> segments, const Region& region) {
  std::vector<Segment> inside;
  for (const Segment& segment : segments) {
    const Point2 from = site_of(segment[0]);
    const Point2 to = site_of(segment[1]);
    std::set<double> stops{0, 1};
    for (const int e : region.edges_through(plan_bounds(segment))) {
      const auto [a, b] = region.edges()[e];
      const double before = turn(a, b, from);
      const double after = turn(a, b, to);
      if (before * after < 0 && turn(from, to, a) * turn(from, to, b) <= 0) {
        stops.insert(before / (before - after));
      } else if (const double share = share_at(segment, a);
                 distance_to_segment(a, from, to) <= 1e-9 * plan_length(segment)) {
        stops.insert(share);
      }
    }
    for (auto stop = stops.begin(); std::next(stop) != stops.end(); ++stop) {
      const Segment part = part_of(segment, {*stop, *std::next(stop)});
      if (plan_length(part) > 0 && region.contains(site_of(between(part[0], part[1], 0.5)))) {
        inside.push_back(part);
      }
    }
  }
  return inside;
}

std::vector<Point3> samples_along(std::span<const Segment> segments, const Box& box,
                                  std::size_t count) {
  double length = 0;
  for (const Segment& segment : segments) length += plan_length(segment);
  const auto n = static_cast<double>(count);
  const double spacing =
      std::max(std::sqrt(box.width() * box.height() / n) / 4, length / ((20 * n) + 1000));
  std::vector<Point3> samples;
  for (const Segment& segment : segments) {
    const int steps = static_cast<int>(std::ceil((plan_length(segment) / spacing) - 1e-6));
    for (int k = 1; k < steps; ++k) {
      samples.push_back(between(segment[0], segment[1], static_cast<double>(k) / steps));
    }
  }
  return samples;
}

bool has_wall(std::span<const Segment> segments, double spacing, double tolerance) {
  const double widest = wall_width * spacing;
  const double least_height = wall_height * tolerance;
  const BoxIndex index = BoxIndex::of(
      segments, [&](const Segment& segment) { return grown(plan_bounds(segment), 2 * widest); });
  const auto direction = [](const Segment& s) {
    return (1 / plan_length(s)) * (site_of(s[1]) - site_of(s[0]));
  };
  for (const Segment& other : segments) {
    for (const int k : index.meeting(plan_bounds(other))) {
      if (widest_rise(segments[k], other) <= least_height) continue;
      // Lines that cross, at over 15 degrees, are a conflict.
      if (std::abs(cross(direction(segments[k]), direction(other))) > 0.25) continue;
      const std::optional<Stretch> near = stretch_near(segments[k], other, widest);
      if (!near) continue;
      const Point3 own = between(segments[k][0], segments[k][1], (near->first + near->second) / 2);
      const Point3 closest = nearest_on(other, site_of(own));
      const double apart = distance(site_of(own), site_of(closest));
      if (std::abs(own.z - closest.z) > std::max(2 * apart, least_height)) return true;
    }
  }
  return false;
}

std::vector<Segment> wall_runouts(std::span<const Segment> segments, const Region& region,
                                  double spacing, double tolerance) {
  std::map<std::tuple<double, double, double>, int> degrees;
  for (const Point3& p : segments | std::views::join) ++degrees[as_tuple(p)];
  std::vector<Segment> runouts;
  for (const auto& [a, b] : segments) {
    for (const auto& [from, end] : {std::pair(a, b), std::pair(b, a)}) {
      Point3 beyond = between(from, end, 1 + (spacing / plan_length({a, b})));
      beyond.z = end.z;
      if (degrees[as_tuple(end)] == 1 && !region.contains(site_of(beyond))) {
        runouts.push_back({end, beyond});
      }
    }
  }
  const BoxIndex index = BoxIndex::of(
      runouts, [&](const Segment& own) { return grown(plan_bounds(own), wall_width * spacing); });
  std::vector<Segment> walls;
  std::ranges::copy_if(runouts, std::back_inserter(walls), [&](const Segment& own) {
    return std::ranges::any_of(index.meeting(plan_bounds(own)), [&](int other) {
      return has_wall(std::array{own, runouts[other]}, spacing, tolerance);
    });
  });
  return walls;
}

std::vector<Conflict> cut_out_conflicts(std::vector<Segment>& segments,
                                        std::span<const Point3> points, double tolerance,
                                        double reach) {
  const BoxIndex index = BoxIndex::of(
      segments, [&](const Segment& segment) { return grown(plan_bounds(segment), 2 * reach); });
  std::vector<std::vector<Stretch>> cuts(segments.size());
  std::vector<Conflict> conflicts;
  const auto compare_with = [&](const Segment& other, int position) {
    for (const int k : index.meeting(plan_bounds(other))) {
      if (k == position || widest_rise(segments[k], other) <= widest_gap * tolerance) continue;
      const std::optional<Stretch> near = stretch_near(segments[k], other, reach);
      if (!near) continue;
      const auto conflict = conflict_on(part_of(segments[k], *near), other, widest_gap * tolerance);
      if (!conflict) continue;
      cuts[k].push_back(*near);
      if (k > position) conflicts.push_back(*conflict);
    }
  };
  for (int k = 0; k < std::ssize(segments); ++k) compare_with(segments[k], k);
  for (const Point3& p : points) compare_with({p, p}, -1);
  std::vector<Segment> rest;
  for (std::size_t k = 0; k < segments.size(); ++k) add_rest(segments[k], std::move(cuts[k]), rest);
  segments = std::move(rest);
  return conflicts;
}

std::vector<Feature> features_of(const Ground& ground, std::span<const int> triangles,
                                 double tolerance) {
  std::vector<int> sorted(triangles.begin(), triangles.end());
  std::ranges::sort(sorted);
  const auto is_own = [&](int t) { return std::ranges::binary_search(sorted, t); };
  const auto is_shared = [&](int first, int vertex) {
    for (const bool anticlockwise : {true, false}) {
      for (int t = ground.around(first, vertex, anticlockwise); t >= 0 && t != first;
           t = ground.around(t, vertex, anticlockwise)) {
        if (ground.has(t) && !is_own(t)) return true;
      }
    }
    return false;
  };
  std::vector<Feature> features;
  for (const int t : sorted) {
    const Triangle3 corners = ground.corners(t);
    const double own = ground.is_followed(t) ? vertical_tolerance(corners, tolerance) : HUGE_VAL;
    features.push_back({Feature::Kind::face, corners, own});
    const Triangle& triangle = ground.plan.triangles[t];
    for (int k = 0; k < 3 && own > tolerance; ++k) {
      const bool is_hung = !is_own(triangle.neighbours[k]) &&
                           (is_shared(t, triangle.from(k)) || is_shared(t, triangle.to(k)));
      const bool has_slope = !is_hung && ground.has(triangle.neighbours[k]);
      const double on_side =
          tolerance *
          (has_slope ? secant_between(corners, ground.corners(triangle.neighbours[k])) : 1);
      const Point3& end = corners[(k + 1) % 3];
      if (is_hung || (ground.is_followed(t) && on_side < own)) {
        features.push_back({Feature::Kind::line, {corners[k], end, end}, on_side});
      }
    }
  }
  return features;
}

std::vector<Feature> envelope_beside(std::span<const Segment> segments,
                                     std::span<const Point3> samples,
                                     std::span<const Point3> points, double tolerance) {
  if (segments.empty() || points.size() > most_points) return {};
  std::vector<Vertex> vertices = vertices_of(samples, points);
  std::vector<Point2> sites;
  sites.reserve(vertices.size());
  for (const Vertex& v : vertices) sites.push_back(site_of(v.point));
  const Triangulation plan = delaunay(sites);
  measure_folds(plan, vertices);

  const BoxIndex index = BoxIndex::of(segments, [](const Segment& s) { return plan_bounds(s); });
  std::vector<Feature> envelope;
  for (const Triangle& triangle : plan.triangles) {
    // Ground bulges only if it bends the same way at every corner, as in a minmod limiter.
    Vertex least{.convex = HUGE_VAL, .concave = HUGE_VAL};
    double sharpest = 0;
    for (const int corner : triangle.corners) {
      sharpest = std::max({sharpest, vertices[corner].convex, vertices[corner].concave});
      least.is_on_line = least.is_on_line || vertices[corner].is_on_line;
      least.convex = std::min(least.convex, vertices[corner].convex);
      least.concave = std::min(least.concave, vertices[corner].concave);
    }
    const Triangle3 c = corners_of(triangle, vertices);
    const auto contradicts = [&](int k) { return departure(segments[k], c) > tolerance; };
    if (!least.is_on_line || std::ranges::any_of(index.meeting(plan_bounds(c)), contradicts)) {
      continue;
    }
    const double slack = std::max(tolerance, rounding * sharpest);
    const auto add = [&](Feature::Kind kind, double rise) {
      const Point3 up{0, 0, rise};
      envelope.push_back({kind, {c[0] + up, c[1] + up, c[2] + up}, slack});
    };
    add(Feature::Kind::ceiling, slack + least.convex);
    add(Feature::Kind::floor, -slack - least.concave);
  }
  return envelope;
}

}  // namespace thbfit::detail
