#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "fit/compact/observations.hpp"

namespace thbfit::detail {

/// A constraint with its terms of the augmented Lagrangian.
struct Multiplier {
  Constraint constraint;
  /// f(s) - target, for the current spline.
  double error = 0;
  /// The multiplier y: the slope of the constraint's penalty. It has the sign of the error.
  double value = 0;
  /// The bound on |y|, which is the weight of the exact penalty.
  double cap = 0;
  /// The weight of the augmentation.
  double rho = 0;
};

/// The next multiplier, from `shifted` = error + y / rho: the slope of the Moreau envelope of
/// cap * max(|error| - tolerance, 0).
inline double penalty_slope(double shifted, double tolerance, double rho, double cap) {
  const double beyond = shifted - std::min(std::max(shifted, -tolerance), tolerance);
  return std::min(std::max(rho * beyond, -cap), cap);
}

inline double penalty_slope(const Multiplier& m) {
  return penalty_slope(m.error + (m.value / m.rho), m.constraint.tolerance, m.rho, m.cap);
}

/// The constraints that have been imposed. The others are met, and so have no multiplier.
class WorkingSet {
 public:
  explicit WorkingSet(std::size_t local_size) : local_size_(local_size) {}

  [[nodiscard]] std::size_t size() const { return multipliers_.size(); }
  [[nodiscard]] Multiplier& operator[](std::size_t k) { return multipliers_[k]; }
  [[nodiscard]] const Multiplier& operator[](std::size_t k) const { return multipliers_[k]; }
  [[nodiscard]] std::span<const Multiplier> multipliers() const { return multipliers_; }
  /// The values of a constraint's functional on the B-splines of its leaf.
  [[nodiscard]] std::span<const double> weights(std::size_t k) const {
    return std::span(weights_).subspan(k * local_size_, local_size_);
  }

  void add(const Multiplier& multiplier, std::span<const double> weights) {
    multipliers_.push_back(multiplier);
    weights_.insert(weights_.end(), weights.begin(), weights.end());
  }

  template <class Drop>
  void erase_if(const Drop& drop) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < size(); ++k) {
      if (drop(multipliers_[k])) continue;
      if (kept < k) {
        multipliers_[kept] = multipliers_[k];
        std::ranges::copy(weights(k), &weights_[kept * local_size_]);
      }
      ++kept;
    }
    multipliers_.resize(kept);
    weights_.resize(kept * local_size_);
  }

 private:
  std::size_t local_size_;
  Buffer<Multiplier> multipliers_;
  Buffer<double> weights_;
};

}  // namespace thbfit::detail
