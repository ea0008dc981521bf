#pragma once

// A spline on one leaf, as a polynomial in the frame of that leaf.

#include <array>
#include <span>
#include <type_traits>

#include "spline/basis.hpp"
#include "support/power_form.hpp"

namespace thbfit::detail {

/// A linear functional on polynomials in one variable: its values on 1, s, s^2, ...
using Functional = std::array<double, max_order>;

/// A number for each B-spline of a cell, row by row.
using LocalValues = Polynomial;

/// The B-splines on a cell of one axis, at s in its frame.
template <class D>
Functional values_at(const CellMatrices& cell, D degree, double s) {
  Functional values = cell.to_power[degree];
  for (int k = degree - 1; k >= 0; --k) {
    for (int a = 0; a <= degree; ++a) values[a] = (values[a] * s) + cell.to_power[k][a];
  }
  return values;
}

/// The B-splines of one cell. The mesh must outlive this object.
struct CellBasis {
  CellBasis(const Mesh& mesh, int cell);

  /// Their values at a local position.
  void evaluate(Point2 position, double* values) const;
  /// The polynomial of a spline with these propagated values; `functions` are those of the cell.
  void to_polynomial(std::span<const int> functions, std::span<const double> values,
                     double* polynomial) const;

  Frame frame;
  const CellMatrices* along_x;
  const CellMatrices* along_y;
  int p;
  int q;
};

/// The derivative of the given order at s.
Functional derivative_at(double s, int order, int degree);

/// The blossom at as many arguments as the degree. At the inner knots of a B-spline, it is that
/// B-spline's coefficient.
template <std::size_t Size = max_order>
std::array<double, Size> blossom_at(std::span<const double> arguments) {
  // The blossom of s^k is the mean of all products of k arguments.
  std::array<double, Size> means{1};
  for (int n = 1; n <= std::ssize(arguments); ++n) {
    for (int k = n; k >= 1; --k) {
      means[k] = (((n - k) * means[k]) + (k * arguments[n - 1] * means[k - 1])) / n;
    }
  }
  return means;
}

/// Applies one functional along each direction.
inline double apply(const double* polynomial, int p, int q, const Functional& along_s,
                    const Functional& along_t) {
  double sum = 0;
  for (int l = 0; l <= q; ++l) {
    double row = 0;
    for (int k = 0; k <= p; ++k) row += along_s[k] * polynomial[(l * (p + 1)) + k];
    sum += along_t[l] * row;
  }
  return sum;
}

/// Calls `body(p, q)`, with compile-time constants where the two degrees are equal.
template <int D = 1, class Body>
void with_degrees(int p, int q, const Body& body) {
  if constexpr (D > max_degree) {
    body(p, q);
  } else if (p == D && q == D) {
    body(std::integral_constant<int, D>{}, std::integral_constant<int, D>{});
  } else {
    with_degrees<D + 1>(p, q, body);
  }
}

}  // namespace thbfit::detail
