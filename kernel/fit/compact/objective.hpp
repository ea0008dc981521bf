#pragma once

// The quadratic part of the problem (docs/method.md). With c the THB coefficients of a component,
//
//     Q(c) = 1/2 sum of weight * (s(place) - value)^2  +  1/2 sum of smoothing * mean |D^m s|^2
//          = 1/2 c' H c - g' c + constant.
//
// On a leaf, s is a plain sum of B-splines whose coefficients are P c, for the sparse matrix P that
// `Basis::propagate` applies. So H = P' (sum of leaf matrices) P, which is never formed. All
// components share it.

#include <span>
#include <unordered_map>
#include <vector>

#include "fit/compact/observations.hpp"
#include "spline/products.hpp"
#include "support/buffer.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// Each leaf's matrix, and its share of the residual g - H c. A matrix is computed once and kept
/// until its leaf is split. Keeping the residual in place of g saves the digits of a flat surface
/// at a great height.
class Objective {
 public:
  /// The basis must outlive this object.
  Objective(const Basis& basis, int components, const Workers& workers);

  /// Catches up with the splits since the last call, and asks again for the `stale` leaves.
  void update(Observations& observations, Coefficients spline, std::span<const int> stale = {});

  /// Takes note that the spline has moved, and the leaves' matrices times that move add up to this
  /// on a B-spline.
  void shift(int component, int function, double product) {
    residuals_[component][function] -= product;
  }

  [[nodiscard]] const Basis& basis() const { return basis_; }
  [[nodiscard]] int components() const { return static_cast<int>(residuals_.size()); }
  /// The packed matrix of a leaf in the domain; null for any other cell.
  [[nodiscard]] const double* matrix(int leaf) const { return records_[leaf]; }
  /// For each B-spline, the sums over its leaves of the residual and of the matrix's diagonal.
  [[nodiscard]] const std::vector<double>& residuals(int component) const {
    return residuals_[component];
  }
  [[nodiscard]] const std::vector<double>& diagonals() const { return diagonals_; }

 private:
  [[nodiscard]] double* residual(int leaf, int component) const {
    return records_[leaf] + matrix_size_ + (2 * diagonal_.size() * component);
  }
  double* new_record();
  void release(int leaf, Coefficients spline);
  void add_to_sums(int leaf, double sign);
  template <class P, class Q>
  void assemble(int leaf, const LeafTerms& terms, Coefficients spline, P p, Q q) const;

  const Basis& basis_;
  const Workers& workers_;
  std::size_t matrix_size_;
  /// The places of the diagonal in a packed matrix.
  std::vector<int> diagonal_;
  /// A record holds a leaf's matrix, and for each component its residuals with the coefficients
  /// that they were found at. Pages keep them in place.
  std::vector<Buffer<double>> pages_;
  std::vector<double*> records_;
  std::vector<double*> free_records_;
  std::unordered_map<const CellMatrices*, AxisProducts> products_;
  std::vector<std::vector<double>> residuals_;
  std::vector<double> diagonals_;
};

}  // namespace thbfit::detail
