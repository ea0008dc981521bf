#pragma once

// Symmetric matrices on the B-splines of one cell. An entry depends only on the pair of B-splines
// along x and the pair along y, so a matrix is packed by those pairs.

#include "simd/kernels.hpp"
#include "spline/basis.hpp"

namespace thbfit::detail {

inline constexpr std::size_t max_pairs = simd::pair_count(max_degree);
inline constexpr int max_energy_order = 3;
using PackedMatrix = std::array<double, max_pairs * max_pairs>;

/// The place in a packed matrix of the entry for two B-splines, numbered row by row.
constexpr int packed_index(int i, int j, int p) {
  return (simd::pair_index(i / (p + 1), j / (p + 1)) * simd::pair_count(p)) +
         simd::pair_index(i % (p + 1), j % (p + 1));
}

/// The products of each pair of B-splines on a cell of one axis.
struct AxisProducts {
  using Row = std::array<double, max_pairs>;

  AxisProducts(const CellMatrices& cell, int degree) {
    const std::array factors{derivative_at(1, 0, degree), derivative_at(1, 1, degree),
                             derivative_at(1, 2, degree), derivative_at(1, 3, degree)};
    const auto add_terms = [&](int pair, int k, int l, double product) {
      powers[k + l][pair] += product;
      for (int order = 0; order <= std::min({k, l, max_energy_order}) && (k + l) % 2 == 0;
           ++order) {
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

  /// [k]: their coefficients of s^k.
  std::array<Row, (2 * max_degree) + 1> powers{};
  /// [order]: the means over the cell of the products of their derivatives.
  std::array<Row, max_energy_order + 1> means{};
};

/// weight times the mean over a cell of |D^order s|^2, the sum of the squares of all derivatives
/// of that order. Order 2 is the thin plate. They are taken in the cell's frame, scaled to the area
/// 4 and to the ratio `aspect` of width to height.
struct Energy {
  int order = 2;
  double aspect = 1;
  double weight = 1;
};

/// The degrees are as for `horner`.
template <class P, class Q>
void derivative_energy(const AxisProducts& x, const AxisProducts& y, P p, Q q, const Energy& energy,
                       double* matrix) {
  const int columns = simd::pair_count(p);
  std::fill_n(matrix, columns * simd::pair_count(q), 0);
  // With k derivatives along x, the factor is binomial(order, k) * aspect^(order - 2 k).
  double factor = energy.weight;
  for (int k = 0; k < energy.order; ++k) factor *= energy.aspect;
  for (int k = 0; k <= energy.order; ++k) {
    for (int row = 0; row < simd::pair_count(q); ++row) {
      const double along_y = factor * y.means[energy.order - k][row];
      for (int column = 0; column < columns; ++column) {
        matrix[(row * columns) + column] += along_y * x.means[k][column];
      }
    }
    factor *= (energy.order - k) / ((k + 1) * energy.aspect * energy.aspect);
  }
}

/// The weighted sums of the products of B-splines at some samples, from the samples' moments.
template <class P, class Q>
void gram_matrix(const AxisProducts& x, const AxisProducts& y, P p, Q q,
                 const simd::Moments& moments, double* matrix) {
  const int columns = simd::pair_count(p);
  std::array<AxisProducts::Row, (2 * max_degree) + 1> half;
  for (int l = 0; l <= 2 * q; ++l) {
    for (int column = 0; column < columns; ++column) {
      double sum = 0;
      for (int k = 0; k <= 2 * p; ++k) sum += moments.plain[l][k] * x.powers[k][column];
      half[l][column] = sum;
    }
  }
  for (int row = 0; row < simd::pair_count(q); ++row) {
    for (int column = 0; column < columns; ++column) {
      double sum = 0;
      for (int l = 0; l <= 2 * q; ++l) sum += y.powers[l][row] * half[l][column];
      *matrix++ = sum;
    }
  }
}

/// The weighted sums of each B-spline times the samples' heights.
template <class P, class Q>
void load_vector(const CellBasis& cell, P p, Q q, const simd::Moments& moments, double* load) {
  AxisMatrix half;
  for (int l = 0; l <= q; ++l) {
    for (int a = 0; a <= p; ++a) {
      half[l][a] = 0;
      for (int k = 0; k <= p; ++k) {
        half[l][a] += moments.heights[l][k] * cell.along_x->to_power[k][a];
      }
    }
  }
  for (int b = 0; b <= q; ++b) {
    for (int a = 0; a <= p; ++a) {
      double sum = 0;
      for (int l = 0; l <= q; ++l) sum += cell.along_y->to_power[l][b] * half[l][a];
      *load++ = sum;
    }
  }
}

/// The product of a packed matrix and a vector.
template <class P, class Q>
void multiply_packed(const double* matrix, P along_x, Q along_y, const double* in, double* out) {
  const int p = along_x;
  const int q = along_y;
#pragma GCC unroll 4
  for (int b = 0; b <= q; ++b) {
#pragma GCC unroll 4
    for (int a = 0; a <= p; ++a) {
      double sum = 0;
#pragma GCC unroll 4
      for (int d = 0; d <= q; ++d) {
        const double* const row = matrix + (simd::pair_index(b, d) * simd::pair_count(p));
#pragma GCC unroll 4
        for (int c = 0; c <= p; ++c) sum += row[simd::pair_index(a, c)] * in[(d * (p + 1)) + c];
      }
      out[(b * (p + 1)) + a] = sum;
    }
  }
}

}  // namespace thbfit::detail
