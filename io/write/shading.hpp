#pragma once

// The colours by which a designer judges a face.

#include <string>

#include "thbfit/surface.hpp"
#include "write/image.hpp"

namespace thbfit::detail {

/// The reflection of bands of light that lie round the viewer. They kink where the curvature jumps,
/// and waver over a ripple. Both vectors have length 1, and `eye` points to the viewer.
Colour zebra_colour(const Point3& normal, const Point3& eye);

/// The mean curvature: red where the surface is convex as seen against its normals, and blue where
/// it is hollow.
class CurvatureScale {
 public:
  explicit CurvatureScale(const Surface& surface);

  [[nodiscard]] Colour colour(const Derivatives& d) const;
  /// The curvature of the fullest colours. A fiftieth of the surface has more.
  [[nodiscard]] double limit() const { return limit_; }

 private:
  double limit_ = 0;
};

}  // namespace thbfit::detail
