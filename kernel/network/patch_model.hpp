#pragma once

#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// What a network is fitted to: for each patch, a map of the unit square onto a smooth surface.
/// Neighbours agree along their edge.
class PatchModel {
 public:
  struct Sample {
    Point3 point;
    /// It is added to the tolerance there: how far the true surface may be from the sample, or
    /// below 0, the room that a thin wall lacks.
    double slack = 0;
  };

  PatchModel() = default;
  PatchModel(const PatchModel&) = delete;
  PatchModel& operator=(const PatchModel&) = delete;
  virtual ~PatchModel() = default;

  /// The patches, their creases and cavities, with no splines.
  [[nodiscard]] virtual Network outline() const = 0;
  [[nodiscard]] virtual Sample at(int patch, Point2 site) const = 0;
};

}  // namespace thbfit::detail
