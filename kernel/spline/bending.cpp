#include "spline/bending.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

/// The mean over a cell of the products of its B-splines' derivatives of one order.
AxisMatrix mean_products(const AxisMatrix& to_power, int degree, int order) {
  const Functional factors = derivative_at(1, order, degree);
  AxisMatrix result{};
  for (int k = order; k <= degree; ++k) {
    for (int l = order + ((k - order) % 2); l <= degree; l += 2) {
      const double mean = factors[k] * factors[l] / (k + l - (2 * order) + 1);
      for (int a = 0; a <= degree; ++a) {
        for (int b = 0; b <= degree; ++b) result[a][b] += mean * to_power[k][a] * to_power[l][b];
      }
    }
  }
  return result;
}

/// Adds the mean of a squared derivative, taken in the cell's frame.
void add_energy(const Mesh& mesh, const Cell& cell, int dx, int dy, double weight, double* matrix) {
  const int columns = mesh.x().order();
  const int rows = mesh.y().order();
  const AxisMatrix x =
      mean_products(mesh.x().matrices(cell.level, cell.i).to_power, columns - 1, dx);
  const AxisMatrix y = mean_products(mesh.y().matrices(cell.level, cell.j).to_power, rows - 1, dy);
  for (int b = 0; b < rows; ++b) {
    for (int a = 0; a < columns; ++a) {
      for (int d = 0; d < rows; ++d) {
        for (int c = 0; c < columns; ++c) *matrix++ += weight * y[b][d] * x[a][c];
      }
    }
  }
}

}  // namespace

void bending_energy(const Mesh& mesh, const Cell& cell, LocalMatrix& matrix) {
  const int size = mesh.x().order() * mesh.y().order();
  std::fill_n(matrix.begin(), size * size, 0.0);
  add_energy(mesh, cell, 2, 0, 1, matrix.data());
  add_energy(mesh, cell, 1, 1, 2, matrix.data());
  add_energy(mesh, cell, 0, 2, 1, matrix.data());
}

}  // namespace thbfit::detail
