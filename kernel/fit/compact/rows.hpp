#pragma once

#include <Eigen/Core>
#include <vector>

#include "fit/compact/restriction.hpp"
#include "fit/compact/working_set.hpp"

namespace thbfit::detail {

/// The constraints that the unknowns of a restriction touch, as the rows of a matrix A, with their
/// terms psi of the augmented Lagrangian. Arrays over the entries have a column for each component.
class Rows {
 public:
  Rows(const Restriction& matrix, const Basis& basis, const WorkingSet& working_set,
       int components);

  /// The sum of (psi' - y)^2 / rho: how far the multipliers y are from their next values.
  [[nodiscard]] double dual_energy() const {
    return ((slope_ - multiplier_).square() * inverse_rho_).sum();
  }
  /// The number that are off their bounds by more than this share of their tolerance.
  [[nodiscard]] Eigen::Index unsettled(double share) const {
    return ((slope_ - multiplier_).abs() > share * tolerance_ * rho_).count();
  }

  /// Sets the direction, which must be propagated.
  void aim(const Eigen::ArrayXXd& direction);
  /// The second derivative of the sum of psi along it.
  [[nodiscard]] double curvature() const;
  /// Tries a step of t along it, and returns the rise in the first derivative.
  double try_step(double t);
  /// Takes the step last tried, and adds A' times the change in psi' to `sums`.
  void take_step(double t, Eigen::ArrayXXd& sums);
  /// Sets y to psi', and adds to `sums` in the same way.
  void update_multipliers(Eigen::ArrayXXd& sums);

  /// Adds A' psi'' A, summed over the components.
  void add_hessian(std::vector<Eigen::Triplet<double>>& entries) const;
  /// Writes back the errors and multipliers.
  void store(WorkingSet& working_set) const;

 private:
  /// Row j, as the entries of the B-splines on its leaf and their weights.
  [[nodiscard]] const int* entries_of(Eigen::Index j) const { return &entries_[j * local_size_]; }
  [[nodiscard]] const double* weights_of(Eigen::Index j) const {
    return &weights_[j * local_size_];
  }

  int local_size_;
  std::vector<std::size_t> indices_;
  Buffer<int> entries_;
  Buffer<double> weights_;
  Eigen::ArrayXXd directions_;
  Eigen::ArrayXd tolerance_, rho_, inverse_rho_, cap_, multiplier_;
  /// error + y / rho, and psi' there.
  Eigen::ArrayXd shifted_, slope_;
  /// The change of the error along the direction, and psi' at the step tried.
  Eigen::ArrayXd rate_, next_slope_;
};

}  // namespace thbfit::detail
