#include "fit/compact/rows.hpp"

namespace thbfit::detail {

Rows::Rows(const Restriction& matrix, const Basis& basis, const WorkingSet& working_set,
           int components)
    : local_size_(basis.local_size()) {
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
    std::ranges::transform(basis.functions_on(m.constraint.leaf), &entries_[j * local_size_],
                           [&](int f) { return matrix.entry_of(f); });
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

void Rows::aim(const Eigen::ArrayXXd& direction) {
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

double Rows::curvature() const {
  // psi'' is rho where 0 < |psi'| < cap, and else 0. This form has no branches.
  constexpr double huge = 1e150;
  const auto is_inside = (slope_.abs().min(cap_ - slope_.abs()) * inverse_rho_ * huge).min(1.0);
  return (is_inside * rho_ * rate_.square()).sum();
}

double Rows::try_step(double t) {
  const auto at = shifted_ + (t * rate_);
  next_slope_ = (rho_ * (at - at.max(-tolerance_).min(tolerance_))).max(-cap_).min(cap_);
  return ((next_slope_ - slope_) * rate_).sum();
}

void Rows::take_step(double t, Eigen::ArrayXXd& sums) {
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

void Rows::update_multipliers(Eigen::ArrayXXd& sums) {
  rate_ = (slope_ - multiplier_) * inverse_rho_;
  multiplier_ = slope_;
  try_step(1);
  take_step(1, sums);
}

void Rows::add_hessian(std::vector<Eigen::Triplet<double>>& entries) const {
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

void Rows::store(WorkingSet& working_set) const {
  for (Eigen::Index j = 0; j < slope_.size(); ++j) {
    Multiplier& m = working_set[indices_[j]];
    m.value = multiplier_[j];
    m.error = shifted_[j] - (multiplier_[j] * inverse_rho_[j]);
  }
}

}  // namespace thbfit::detail
