#pragma once

// Polynomials in powers of s and t, which run from -1 to 1 across a box.
// Coefficient [l * (p + 1) + k] belongs to s^k t^l, for degrees p along x and q along y.

#include <array>
#include <cstddef>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

inline constexpr int max_degree = 5;
inline constexpr int max_order = max_degree + 1;

using Polynomial = std::array<double, static_cast<std::size_t>(max_order) * max_order>;
using AxisMatrix = std::array<std::array<double, max_order>, max_order>;

/// Maps local positions to the coordinates of a box.
struct Frame {
  Point2 centre;
  Point2 scale;

  Frame() = default;
  explicit Frame(const Box& box) : centre(box.centre()), scale{2 / box.width(), 2 / box.height()} {}

  [[nodiscard]] double s(double x) const { return (x - centre.x) * scale.x; }
  [[nodiscard]] double t(double y) const { return (y - centre.y) * scale.y; }
};

/// Horner's scheme. The degrees are ints, or constants that unroll it.
template <class P, class Q>
inline double horner(const double* polynomial, P p, Q q, double s, double t) {
  double sum = 0;
#pragma GCC unroll 6
  for (int l = q; l >= 0; --l) {
    double row = polynomial[(l * (p + 1)) + p];
#pragma GCC unroll 6
    for (int k = p - 1; k >= 0; --k) row = (row * s) + polynomial[(l * (p + 1)) + k];
    sum = (sum * t) + row;
  }
  return sum;
}

}  // namespace thbfit::detail
