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
  /// The widest on a segment or a triangle.
  [[nodiscard]] std::optional<Conflict> conflict_on(std::span<const Point3> corners) const;

 private:
  std::vector<int> numbers_;
  Facets facets_;
  double tolerance_;
  double resolution_;
};

}  // namespace thbfit::detail
