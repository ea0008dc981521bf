#pragma once

// The largest error of a polynomial s against linear heights z, over a segment or a triangle.
//
// The error e = s - z has the second derivatives of s. Let Q(d) bound them along a vector d. At a
// place with barycentric coordinates l, e differs from its linear interpolant by at most
// 1/2 sum over i < j of l_i l_j Q(x_i - x_j): that is Q/8 on a segment, and on a triangle 1/6 of
// the largest Q of a side. Branch and bound halves that side until no part can hide a larger error
// than has been seen. So the result is a bound over the whole feature, and not a sample.

#include <array>
#include <vector>

#include "fit/features.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

/// A place on a feature, local to the mesh, and the error there in tolerances.
struct Peak {
  Point3 place;
  int feature = -1;
  /// Positive where the surface lies above.
  double error = 0;
};

struct FeatureErrors {
  /// Near the tolerance, the bound exceeds the largest peak by at most this.
  static constexpr double precision = 0.01;

  /// No error is larger than this many tolerances.
  double excess = 0;
  /// The largest found in each quarter of the leaf.
  std::array<Peak, 4> peaks{};
  /// The same for lines and faces alone: the bound, and the place of the largest found.
  double data_excess = 0;
  Point3 data_peak;

  [[nodiscard]] const Peak& worst() const {
    return *std::ranges::max_element(peaks, {}, [](const Peak& p) { return std::abs(p.error); });
  }
};

/// `values` must be propagated.
FeatureErrors measure_features(const Space& space, const FeatureCells& cells, int leaf,
                               std::span<const double> values);

/// The quarter of a leaf that holds a place in its frame.
inline int quarter_of(double s, double t) { return (s > 0 ? 1 : 0) + (t > 0 ? 2 : 0); }

}  // namespace thbfit::detail
