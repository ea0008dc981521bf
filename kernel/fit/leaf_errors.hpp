#pragma once

#include <vector>

#include "fit/space.hpp"
#include "points/residuals.hpp"

namespace thbfit::detail {

/// The errors of a changing spline on each leaf. Only the leaves where it changed are measured
/// again.
class LeafErrors {
 public:
  explicit LeafErrors(double tolerance) : tolerance_(tolerance) {}

  /// `values` must be propagated.
  void update(const Space& space, const std::vector<double>& values, const Workers& workers);

  [[nodiscard]] const Errors& total() const { return total_; }
  /// Zero for a cell that is no leaf.
  [[nodiscard]] const Errors& operator[](int cell) const { return errors_[cell]; }
  /// Whether refinement could bring a point in this leaf within the tolerance.
  [[nodiscard]] bool needs_work(int cell) const { return errors_[cell].avoidable > tolerance_; }

 private:
  double tolerance_;
  std::vector<Errors> errors_;
  std::vector<double> measured_values_;
  Errors total_;
};

}  // namespace thbfit::detail
