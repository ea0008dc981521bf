#include "spline/products.hpp"

namespace thbfit::detail {

AxisProducts::AxisProducts(const CellMatrices& cell, int degree) {
  const std::array factors{derivative_at(1, 0, degree), derivative_at(1, 1, degree),
                           derivative_at(1, 2, degree), derivative_at(1, 3, degree)};
  const auto add_terms = [&](int pair, int k, int l, double product) {
    powers[k + l][pair] += product;
    for (int order = 0; order <= std::min({k, l, max_energy_order}) && (k + l) % 2 == 0; ++order) {
      means[order][pair] +=
          product * factors[order][k] * factors[order][l] / (k + l - (2 * order) + 1);
    }
  };
  for (int a = 0; a <= degree; ++a) {
    for (int c = 0; c <= a; ++c) {
      for (int k = 0; k <= degree; ++k) {
        for (int l = 0; l <= degree; ++l) {
          add_terms(simd::pair_index(a, c), k, l, cell.to_power[k][a] * cell.to_power[l][c]);
        }
      }
    }
  }
}

}  // namespace thbfit::detail
