#pragma once

#include <optional>
#include <vector>

#include "terrain/ground_overlay.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// Compares the input with the ground that was made of it. They differ where triangles overlap or
/// stand free, or where a line or a point contradicts a TIN.
class Audit {
 public:
  Audit(const Ground& ground, double tolerance, double resolution);

  /// The ground's triangle at a site, or -1.
  [[nodiscard]] int triangle_at(Point2 site) const;
  /// The factor from an error at right angles to a vertical one, for the steepest face at a site.
  [[nodiscard]] double steepness_at(Point2 site) const;

  /// A point contradicts the ground if no face or wall comes within the tolerance of it.
  [[nodiscard]] std::optional<Conflict> conflict_at(const Point3& point) const;
  /// The widest on it. A vertical triangle counts by its corners alone: where a wall's top and foot
  /// change places, its triangles stick out of the ground as fins.
  [[nodiscard]] std::optional<Conflict> conflict_on(const Triangle3& corners) const;
  [[nodiscard]] std::optional<Conflict> conflict_on(const Segment& ends) const {
    return widest_on(ends);
  }

 private:
  [[nodiscard]] std::optional<Conflict> widest_on(std::span<const Point3> corners) const;

  std::vector<int> numbers_;
  Facets facets_;
  double tolerance_;
  double resolution_;
};

}  // namespace thbfit::detail
