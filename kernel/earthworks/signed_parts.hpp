#pragma once

// The problem: integrate max(f, 0) w and max(-f, 0) w over the square [-1, 1]^2, for a polynomial f
// and a linear weight w >= 0. The integrands have a kink along f = 0, across which a plain
// quadrature rule converges only as the square of its spacing.
//
// The square is quartered until f has one sign, or is plainly monotone along one axis, say t. Then
// f = 0 is the graph of an analytic function t(s). Along each line of constant s the integrals on
// either side of that root are exact. As functions of s they are analytic between the places where
// the graph leaves the square, so Gauss's rule converges geometrically on each such interval.

#include <cmath>

#include "earthworks/bivariate.hpp"

namespace thbfit::detail {

/// w = mean + along_s * s + along_t * t.
struct Weight {
  double mean = 1;
  double along_s = 0;
  double along_t = 0;
};

struct SignedParts {
  /// Both are 0 or more.
  double positive = 0;
  double negative = 0;

  void add(double integral) { (integral > 0 ? positive : negative) += std::abs(integral); }
};

/// Adds the two integrals to `sum`. A change of sign by less than `noise` is not looked for.
void add_signed_parts(const Bivariate& f, const Weight& weight, double noise, SignedParts& sum);

}  // namespace thbfit::detail
