#pragma once

#include "segment/primitive.hpp"

namespace thbfit::detail {

/// Surfaces that were fitted one by one.
struct FittedFaces {
  struct Border {
    int left = 0;
    int right = 0;
    bool is_smooth = false;
    /// Far apart on it.
    std::array<Point3, 3> places{};
  };

  /// For each face. One with no points is passed over.
  std::vector<Primitive> surfaces{};
  std::vector<std::vector<Point3>> points{};
  std::vector<double> areas{};
  std::vector<Border> borders{};
  /// A point that lies so near a surface is on it.
  double precision = 0;
  /// The standard deviation of measured points. It then decides in place of the precision.
  double noise = 0;
};

/// Makes exact what the points allow: parallel and shared axes, right angles, equal and round
/// radii, and tangency.
std::vector<Primitive> intended_surfaces(FittedFaces faces);

}  // namespace thbfit::detail
