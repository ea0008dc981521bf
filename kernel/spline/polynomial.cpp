#include "spline/polynomial.hpp"

namespace thbfit::detail {

void leaf_polynomial(const Basis& basis, int leaf, std::span<const double> values,
                     std::span<double> polynomial) {
  const Mesh& mesh = basis.mesh();
  const Cell& cell = mesh[leaf];
  const AxisMatrix& along_x = mesh.x().matrices(cell.level, cell.i).to_power;
  const AxisMatrix& along_y = mesh.y().matrices(cell.level, cell.j).to_power;
  const std::span<const int> functions = basis.functions_on(leaf);
  // Working with differences keeps the digits of a flat surface at a great height.
  const double offset = values[functions[functions.size() / 2]];
  with_degrees(mesh.x().degree(), mesh.y().degree(), [&](auto p, auto q) {
    AxisMatrix rows{};
    for (int b = 0; b <= q; ++b) {
      for (int a = 0; a <= p; ++a) {
        const double value = values[functions[(b * (p + 1)) + a]] - offset;
        for (int k = 0; k <= p; ++k) rows[b][k] += along_x[k][a] * value;
      }
    }
    for (int l = 0; l <= q; ++l) {
      for (int k = 0; k <= p; ++k) {
        double sum = 0;
        for (int b = 0; b <= q; ++b) sum += along_y[l][b] * rows[b][k];
        polynomial[(l * (p + 1)) + k] = sum;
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
