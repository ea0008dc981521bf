#pragma once

// From triangles, lines and points as people bring them to one clean ground.

#include <span>
#include <vector>

#include "domain/box_index.hpp"
#include "terrain/ground.hpp"

namespace thbfit::detail {

/// Anticlockwise triangles with heights, which may overlap.
class Facets {
 public:
  /// Leaves out those that have no area in plan, and turns the others anticlockwise.
  Facets(std::vector<Triangle3> triangles, double resolution);

  [[nodiscard]] std::span<const Triangle3> all() const { return triangles_; }
  [[nodiscard]] bool empty() const { return triangles_.empty(); }
  [[nodiscard]] std::vector<int> near(const Box& box) const { return index_.meeting(box); }
  [[nodiscard]] double distance_to(int facet, Point2 site) const;
  /// Whether one lies within the resolution of a site.
  [[nodiscard]] bool cover(Point2 site) const;
  /// The highest at a site, or else the nearest.
  [[nodiscard]] int top_at(Point2 site) const;
  /// The height of a facet at a site in it or near it. A site near a corner or a side counts as
  /// being on that, so neighbours agree on it however steep they are.
  [[nodiscard]] double height_at(int facet, Point2 site) const;

 private:
  std::vector<Triangle3> triangles_;
  double resolution_;
  BoxIndex index_;
};

/// The triangles of a ground. `numbers` gets the position of each in it.
Facets facets_of(const Ground& ground, double resolution, std::vector<int>& numbers);

/// The triangles of a TIN, as seen from above. With `fill`, the ground is the convex hull of all,
/// and beside the TIN it is the constrained Delaunay triangulation of these points and segments.
struct GroundInput {
  const Facets& visible;
  const Facets& hidden;
  std::span<const Point3> points;
  std::span<const Segment> segments;
  bool fill = false;
  /// A hole of a smaller mean width is a crack that rounding left between faces, and is closed.
  double widest_crack = 0;
};
Ground lay_ground(const GroundInput& input, double resolution);

/// A filled ground, cut to a domain and carried on level to its edge. With `as_outline`, the domain
/// yields to the TIN: its visible triangles stay, and its hidden ones go.
Ground trimmed(const Ground& ground, std::span<const Polygon> domain, bool as_outline,
               double resolution);

/// Makes the heights at a vertex equal where they nearly are, and adds a vertex where two
/// neighbours cross in height. Then each wall has a height, and one side on top.
void settle_heights(Ground& ground, double resolution);

}  // namespace thbfit::detail
