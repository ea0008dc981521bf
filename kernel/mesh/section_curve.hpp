#pragma once

#include <span>
#include <vector>

#include "support/vectors.hpp"

namespace thbfit::detail {

/// The curve through the points of a section, by the share of its length: cubic pieces with
/// Bessel's tangents, and sharp at its corners. Noisy points are averaged first.
class SectionCurve {
 public:
  /// There must be three points or more.
  SectionCurve(std::vector<Point3> points, bool is_closed);

  /// A closed one repeats itself.
  [[nodiscard]] Point3 at(double share) const;
  /// Ascending, and without the ends of an open one.
  [[nodiscard]] const std::vector<double>& corners() const { return corners_; }

 private:
  bool is_closed_;
  /// A closed one has its first point twice.
  std::vector<Point3> points_;
  std::vector<double> shares_{0};
  /// For each piece, the derivatives at its two ends.
  std::vector<std::array<Point3, 2>> tangents_;
  std::vector<double> corners_;
};

/// The standard deviation of the noise in a chain of points; 0 if they show none.
double noise_along(std::span<const Point3> chain);

}  // namespace thbfit::detail
