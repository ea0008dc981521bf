#pragma once

#include <unordered_map>
#include <vector>

#include "fit/compact/guides.hpp"
#include "fit/leaf_errors.hpp"
#include "spline/products.hpp"
#include "support/buffer.hpp"

namespace thbfit::detail {

/// Each leaf's share of the normal equations, in the B-splines on that leaf: its data, its guides
/// and a thin-plate term. A share is computed once, and kept until its leaf is split.
///
/// Weights are evened out so that each quarter of a leaf counts about the same, however many
/// sites it holds. That suits a promise on the largest error, and keeps the equations well
/// conditioned whatever the sampling.
///
/// Guides and thin plate ask for no greater change of the last surface than its error nearby
/// warrants. So they shape it on the coarse levels, and fade as the fit improves. On smooth, exact
/// data they would otherwise hold it out of tolerance.
class LeafSystems {
 public:
  /// With no guides, the thin-plate term alone bridges the gaps.
  LeafSystems(const Space& space, const Tolerances& tolerances, Guides* guides,
              const Workers& workers);

  /// Catches up with the splits since the last call. `last` is the last surface on the current
  /// basis, and `errors` are still its errors.
  void update(const Space& space, const std::vector<double>& last, const LeafErrors& errors);

  /// The packed matrix of a leaf in the domain.
  [[nodiscard]] const double* matrix(int leaf) const { return record(leaf); }

  /// For each B-spline, the sums over its leaves of the right-hand side less the matrix times the
  /// spline, and of the matrix's diagonal.
  [[nodiscard]] const std::vector<double>& residuals() const { return residuals_; }
  [[nodiscard]] const std::vector<double>& diagonals() const { return diagonals_; }

  /// Takes note that the spline has changed by these propagated values, on these leaves alone.
  void shift(const Basis& basis, std::span<const int> leaves, std::span<const double> change);

 private:
  struct Task;
  /// Records stay in place as their number grows, in pages of at least this many.
  static constexpr std::size_t least_page = 1024;

  /// A leaf's matrix, and then its residual.
  [[nodiscard]] double* record(int leaf) const { return records_[leaf]; }
  double* new_record();
  const AxisProducts& products_of(const CellMatrices& cell, int degree);
  Buffer<Task> new_tasks(const Space& space, int known, const LeafErrors& errors);
  template <class P, class Q>
  void compute(const Space& space, const std::vector<double>& last, const Task& task,
               std::span<const Guide> guides, P p, Q q) const;
  void add_to_sums(const Basis& basis, int leaf, double sign);

  const Tolerances& tolerances_;
  const Workers& workers_;
  Guides* guides_;
  std::size_t matrix_size_;
  /// The places of the diagonal in a packed matrix.
  std::vector<int> diagonal_;
  std::vector<Buffer<double>> pages_;
  std::vector<double*> records_;
  std::vector<double*> free_records_;
  std::unordered_map<const CellMatrices*, AxisProducts> products_;
  std::vector<double> residuals_;
  std::vector<double> diagonals_;
};

}  // namespace thbfit::detail
