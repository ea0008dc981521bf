#pragma once

#include "segment/primitive.hpp"

namespace thbfit::detail {

/// The analytic surfaces that a point is to lie on.
struct Meeting {
  std::vector<const Primitive*> surfaces;
  /// Pairs of them that touch there. Where they cross is ill-conditioned, so the point goes to
  /// where their normals agree.
  std::vector<std::array<const Primitive*, 2>> contacts{};

  [[nodiscard]] double gap(const Point3& p) const;
  /// The nearest such point, by damped least-norm steps. Surfaces that cross at a smaller sine
  /// than this hardly move a point along them.
  [[nodiscard]] Point3 settle(Point3 p, double least_sine = 0.003) const;
};

}  // namespace thbfit::detail
