#include "spline/polynomial.hpp"

namespace thbfit::detail {

CellBasis::CellBasis(const Mesh& mesh, int cell)
    : frame(mesh.box(cell)),
      along_x(&mesh.x().matrices(mesh[cell].level, mesh[cell].i)),
      along_y(&mesh.y().matrices(mesh[cell].level, mesh[cell].j)),
      p(mesh.x().degree()),
      q(mesh.y().degree()) {}

// NOLINTNEXTLINE(readability-non-const-parameter): the generic lambda writes to it.
void CellBasis::evaluate(Point2 position, double* values) const {
  with_degrees(p, q, [&](auto m, auto n) {
    const Functional in_x = values_at(*along_x, m, frame.s(position.x));
    const Functional in_y = values_at(*along_y, n, frame.t(position.y));
    for (int b = 0; b <= n; ++b) {
      for (int a = 0; a <= m; ++a) values[(b * (m + 1)) + a] = in_x[a] * in_y[b];
    }
  });
}

void CellBasis::to_polynomial(std::span<const int> functions, std::span<const double> values,
                              double* polynomial) const {
  // Working with differences keeps the digits of a flat surface at a great height.
  const double offset = values[functions[functions.size() / 2]];
  with_degrees(p, q, [&](auto m, auto n) {
    AxisMatrix rows;
    for (int b = 0; b <= n; ++b) {
      Functional row;
      for (int a = 0; a <= m; ++a) row[a] = values[functions[(b * (m + 1)) + a]] - offset;
      for (int k = 0; k <= m; ++k) {
        rows[b][k] = along_x->to_power[k][0] * row[0];
        for (int a = 1; a <= m; ++a) rows[b][k] += along_x->to_power[k][a] * row[a];
      }
    }
    for (int l = 0; l <= n; ++l) {
      for (int k = 0; k <= m; ++k) {
        double sum = along_y->to_power[l][0] * rows[0][k];
        for (int b = 1; b <= n; ++b) sum += along_y->to_power[l][b] * rows[b][k];
        polynomial[(l * (m + 1)) + k] = sum;
      }
    }
  });
  polynomial[0] += offset;
}

Functional derivative_at(double s, int order, int degree) {
  Functional functional{};
  double power = 1;
  for (int k = order; k <= degree; ++k, power *= s) {
    functional[k] = power;
    for (int m = 0; m < order; ++m) functional[k] *= k - m;
  }
  return functional;
}

}  // namespace thbfit::detail
