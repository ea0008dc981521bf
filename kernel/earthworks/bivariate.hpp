#pragma once

// Polynomials in powers of s and t on the square [-1, 1]^2. Their degrees reach twice the spline's,
// since a slanted side mixes x into y.

#include <array>

#include "support/power_form.hpp"

namespace thbfit::detail {

struct Bivariate {
  static constexpr int most = 2 * max_degree;
  /// The coefficients of a polynomial in one variable, from the constant up.
  using Row = std::array<double, most + 1>;

  /// The degrees in s and t.
  int p = 0;
  int q = 0;
  /// `rows[j][i]` belongs to s^i t^j.
  std::array<Row, most + 1> rows{};

  /// The k-th of the Chebyshev nodes for a degree.
  static double node(int degree, int k);
  /// Takes `rows[j][i]` for the value at `node(p, i)` and `node(q, j)`, and makes it a coefficient.
  void interpolate();

  [[nodiscard]] double operator()(double s, double t) const;
  /// With s and t exchanged.
  [[nodiscard]] Bivariate transposed() const;
  /// The quarter of the square around (s / 2, t / 2), as a whole square. Each is 1 or -1.
  [[nodiscard]] Bivariate quarter(double s, double t) const;
};

inline double value_of(const Bivariate::Row& row, int degree, double x) {
  double sum = row[degree];
  for (int k = degree - 1; k >= 0; --k) sum = (sum * x) + row[k];
  return sum;
}

}  // namespace thbfit::detail
