#include "fit/compact/subproblem.hpp"

#include <Eigen/SparseCholesky>
#include <optional>
#include <vector>

namespace thbfit::detail {
namespace {

/// The constraints that the unknowns of a restriction touch, as the rows of a matrix A, with their
/// terms psi of the augmented Lagrangian. Arrays over the entries have a column for each component.
class Rows {
 public:
  Rows(const Restriction& matrix, const WorkingSet& working_set, int components)
      : local_size_(matrix.basis().local_size()) {
    for (std::size_t k = 0; k < working_set.size(); ++k) {
      if (matrix.touches(working_set[k].constraint.leaf)) indices_.push_back(k);
    }
    const Eigen::Index count = std::ssize(indices_);
    entries_.resize(count * local_size_);
    weights_.resize(count * local_size_);
    directions_.resize(count, components);
    for (Eigen::ArrayXd* const column :
         {&tolerance_, &rho_, &cap_, &multiplier_, &shifted_, &slope_}) {
      column->resize(count);
    }
    for (Eigen::Index j = 0; j < count; ++j) {
      const Multiplier& m = working_set[indices_[j]];
      std::ranges::transform(matrix.basis().functions_on(m.constraint.leaf),
                             &entries_[j * local_size_], [&](int f) { return matrix.entry_of(f); });
      std::ranges::copy(working_set.weights(indices_[j]), &weights_[j * local_size_]);
      for (int c = 0; c < components; ++c) directions_(j, c) = m.constraint.direction[c];
      tolerance_[j] = m.constraint.tolerance;
      rho_[j] = m.rho;
      cap_[j] = m.cap;
      multiplier_[j] = m.value;
      shifted_[j] = m.error + (m.value / m.rho);
      slope_[j] = penalty_slope(m);
    }
    inverse_rho_ = rho_.inverse();
    rate_.setZero(count);
  }

  /// The sum of (psi' - y)^2 / rho: how far the multipliers y are from their next values.
  [[nodiscard]] double dual_energy() const {
    return ((slope_ - multiplier_).square() * inverse_rho_).sum();
  }
  /// The number that are off their bounds by more than this share of their tolerance.
  [[nodiscard]] Eigen::Index unsettled(double share) const {
    return ((slope_ - multiplier_).abs() > share * tolerance_ * rho_).count();
  }

  /// Sets the direction, which must be propagated.
  void aim(const Eigen::ArrayXXd& direction) {
    rate_.setZero();
    const auto add_products = [&](auto size) {
      for (Eigen::Index c = 0; c < direction.cols(); ++c) {
        const double* const column = &direction(0, c);
        for (Eigen::Index j = 0; j < rate_.size(); ++j) {
          double sum = 0;
          for (int i = 0; i < size; ++i) sum += weights_of(j)[i] * column[entries_of(j)[i]];
          rate_[j] += sum * directions_(j, c);
        }
      }
    };
    // The loop for quadratics is unrolled: they are what rough ground, with its many rows, gets.
    if (local_size_ == 9) {
      add_products(std::integral_constant<int, 9>{});
    } else {
      add_products(local_size_);
    }
  }

  /// The second derivative of the sum of psi along it.
  [[nodiscard]] double curvature() const {
    // psi'' is rho where 0 < |psi'| < cap, and else 0. This form has no branches.
    constexpr double huge = 1e150;
    const auto is_inside = (slope_.abs().min(cap_ - slope_.abs()) * inverse_rho_ * huge).min(1.0);
    return (is_inside * rho_ * rate_.square()).sum();
  }

  /// Tries a step of t along it, and returns the rise in the first derivative.
  double try_step(double t) {
    const auto at = shifted_ + (t * rate_);
    next_slope_ = (rho_ * (at - at.max(-tolerance_).min(tolerance_))).max(-cap_).min(cap_);
    return ((next_slope_ - slope_) * rate_).sum();
  }

  /// Takes the step last tried, and adds A' times the change in psi' to `sums`.
  void take_step(double t, Eigen::ArrayXXd& sums) {
    shifted_ += t * rate_;
    for (Eigen::Index j = 0; j < slope_.size(); ++j) {
      const double change = next_slope_[j] - slope_[j];
      if (change == 0) continue;
      const int* const entries = entries_of(j);
      const double* const weights = weights_of(j);
      for (Eigen::Index c = 0; c < sums.cols(); ++c) {
        double* const column = &sums(0, c);
        const double factor = change * directions_(j, c);
        for (int i = 0; i < local_size_; ++i) column[entries[i]] += factor * weights[i];
      }
    }
    slope_.swap(next_slope_);
  }

  /// Sets y to psi', and adds to `sums` in the same way.
  void update_multipliers(Eigen::ArrayXXd& sums) {
    rate_ = (slope_ - multiplier_) * inverse_rho_;
    multiplier_ = slope_;
    try_step(1);
    take_step(1, sums);
  }

  /// Adds A' psi'' A, summed over the components.
  void add_hessian(std::vector<Eigen::Triplet<double>>& entries) const {
    for (Eigen::Index j = 0; j < slope_.size(); ++j) {
      if (slope_[j] == 0 || std::abs(slope_[j]) >= cap_[j]) continue;
      for (int a = 0; a < local_size_; ++a) {
        for (int b = 0; b < local_size_; ++b) {
          entries.emplace_back(entries_of(j)[a], entries_of(j)[b],
                               rho_[j] * weights_of(j)[a] * weights_of(j)[b]);
        }
      }
    }
  }

  /// Writes back the errors and multipliers.
  void store(WorkingSet& working_set) const {
    for (Eigen::Index j = 0; j < slope_.size(); ++j) {
      Multiplier& m = working_set[indices_[j]];
      m.value = multiplier_[j];
      m.error = shifted_[j] - (multiplier_[j] * inverse_rho_[j]);
    }
  }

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

/// A column for each component.
using Vectors = Eigen::ArrayXXd;
using Sparse = Eigen::SparseMatrix<double>;

/// Measured times, in steps with the diagonal: a factorisation of n unknowns, and a step with it.
int factor_cost(int n) { return 60 + static_cast<int>(6 * std::sqrt(n)); }
constexpr int newton_cost = 6;
/// The limit on the work, in factorisations.
constexpr int most_factors = 12;
/// Under this share of the unknowns, and above this many, a smaller block repays its setting up.
constexpr double narrowing_share = 0.05;
constexpr int least_narrowed = 200;
/// Over more steps than this, conjugate gradients amplify rounding until it changes the marking,
/// and so the fit would depend on the unit of the data. They are restarted then.
constexpr int long_run = 20;
/// With fewer functions than this, a factorisation takes under a millisecond.
constexpr int tiny_space = 200;
/// H may be singular, as on three points, or on a part of the domain that has none. Curvature below
/// this share of the diagonal is rounding.
constexpr double least_curvature = 1e-12;

class Subproblem {
 public:
  Subproblem(Restriction& matrix, const Gradient& gradient, const WorkingSet& working_set)
      : matrix_(matrix),
        rows_(matrix, working_set, static_cast<int>(gradient.residuals.size())),
        n_(matrix.unknown_count()),
        residual_(n_, std::ssize(gradient.residuals)),
        diagonal_(n_),
        step_(Vectors::Zero(n_, residual_.cols())),
        direction_(Vectors::Zero(matrix.vector_size(), residual_.cols())),
        product_(direction_),
        change_(step_) {
    for (int k = 0; k < n_; ++k) {
      const int f = matrix.functions()[k];
      diagonal_[k] = gradient.diagonal[f];
      for (int c = 0; c < residual_.cols(); ++c) residual_(k, c) = gradient.residuals[c][f];
    }
    inverse_diagonal_ = (diagonal_ > 0).select(diagonal_.inverse(), 0);
  }

  /// Returns whether it is solved.
  bool run(const Accuracy& accuracy, const Workers& workers) {
    const int period = factor_cost(n_);
    int next_factor = accuracy.jacobi_step == 0 || matrix_.basis().size() < tiny_space ? 0 : period;
    double previous = 0;
    double narrowed = 0;
    for (int work = 0; work < most_factors * period; work += factor_ ? newton_cost : 1) {
      workers.check();
      if (work >= next_factor) {
        next_factor += period;
        factorise();
        previous = 0;
      }
      const double overlap = (residual_ * step_).sum();
      double current = precondition();
      const Eigen::Index unsettled =
          (step_.abs() > (factor_ ? accuracy.step : accuracy.jacobi_step)).count() +
          rows_.unsettled(accuracy.share);
      if (unsettled == 0) return true;
      if (work == 0) narrowed = std::min(narrowing_share * n_, static_cast<double>(unsettled) / 4);
      if (n_ > least_narrowed && !factor_ && static_cast<double>(unsettled) < narrowed) {
        return false;
      }
      if (!factor_ && work % long_run == 0) previous = 0;
      const double beta = previous > 0 ? std::max((current - overlap) / previous, 0.0) : 0;
      if (current <= rows_.dual_energy()) {
        product_.setZero();
        rows_.update_multipliers(product_);
        subtract_product();
        current = precondition();
      }
      direction_.topRows(n_) = step_ + (beta * direction_.topRows(n_));
      previous = advance() ? current : 0;
      if (is_level_ && rows_.unsettled(accuracy.share) == 0) return true;
    }
    return false;
  }

  /// Writes back the multipliers, and returns the move of each entry.
  [[nodiscard]] std::vector<double> finish(WorkingSet& working_set) {
    rows_.store(working_set);
    direction_.topRows(n_) = change_;
    for (auto column : direction_.colwise()) matrix_.propagate(column.data());
    return {direction_.data(), direction_.data() + direction_.size()};
  }

 private:
  /// Sets the step, and returns its product with the residual.
  double precondition() {
    if (factor_) {
      step_ = Eigen::MatrixXd(factor_->solve(residual_.matrix()));
    } else {
      step_ = residual_.colwise() * inverse_diagonal_;
    }
    return (step_ * residual_).sum();
  }

  void factorise() {
    std::vector<Eigen::Triplet<double>> triplets = matrix_.leaf_entries();
    rows_.add_hessian(triplets);
    Sparse on_leaves(matrix_.vector_size(), matrix_.vector_size());
    on_leaves.setFromTriplets(triplets.begin(), triplets.end());
    triplets = {};
    const Sparse propagation = matrix_.propagation();
    factor_.emplace();
    // The shift keeps the factor positive, and changes only the preconditioner.
    factor_->setShift(1e-300, 1 + least_curvature);
    factor_->compute(Sparse(propagation.transpose() * Sparse(on_leaves * propagation)));
    if (factor_->info() != Eigen::Success || !(factor_->vectorD().minCoeff() > 0)) factor_.reset();
  }

  void subtract_product() {
    for (auto column : product_.colwise()) matrix_.gather(column.data());
    residual_ -= product_.topRows(n_);
  }

  /// The curvature along the direction, were H its diagonal.
  [[nodiscard]] double diagonal_energy() const {
    return (direction_.topRows(n_).square().colwise() * diagonal_).sum();
  }

  /// Moves to the minimum along the direction. Returns false if that is no way down.
  bool advance() {
    const double descent = (direction_.topRows(n_) * residual_).sum();
    if (!(descent > 0)) return false;
    for (int c = 0; c < direction_.cols(); ++c) {
      matrix_.propagate(&direction_(0, c));
      matrix_.multiply(&direction_(0, c), &product_(0, c));
    }
    const double curvature = std::max((direction_ * product_).sum(), 0.0);
    rows_.aim(direction_);
    const double second = curvature + rows_.curvature();
    // Newton's step is then rounding, which the line search would blow up.
    is_level_ = factor_ && second < least_curvature * diagonal_energy();
    if (is_level_ || !(second > 0)) return false;
    const double t = line_search(descent, curvature, descent / second);
    change_ += t * direction_.topRows(n_);
    product_ *= t;
    rows_.take_step(t, product_);
    subtract_product();
    return true;
  }

  /// The root of the derivative along the direction, which is piecewise linear and rises from
  /// -descent: the secant method from 0 and t, kept within a bracket.
  double line_search(double descent, double curvature, double t) {
    double low = 0;
    double high = HUGE_VAL;
    std::pair last(0.0, -descent);
    for (int trial = 1;; ++trial) {
      const double slope = (t * curvature) - descent + rows_.try_step(t);
      if (std::abs(slope) <= descent / 20 || trial == 64) return t;
      (slope < 0 ? low : high) = t;
      const double next = t - (slope * (t - last.first) / (slope - last.second));
      last = {t, slope};
      t = next > low && next < high ? next : std::min((low + high) / 2, 2 * t);
    }
  }

  Restriction& matrix_;
  Rows rows_;
  int n_;
  Vectors residual_;
  Eigen::ArrayXd diagonal_;
  Eigen::ArrayXd inverse_diagonal_;
  std::optional<Eigen::SimplicialLDLT<Sparse>> factor_;
  Vectors step_;
  Vectors direction_;
  Vectors product_;
  Vectors change_;
  /// The last direction lay in the null space of H.
  bool is_level_ = false;
};

}  // namespace

Solution solve_subproblem(Restriction& matrix, const Gradient& gradient, const Accuracy& accuracy,
                          const Workers& workers, WorkingSet& working_set) {
  Subproblem subproblem(matrix, gradient, working_set);
  const bool is_solved = subproblem.run(accuracy, workers);
  return {is_solved, subproblem.finish(working_set)};
}

}  // namespace thbfit::detail
