#pragma once

#include <vector>

#include "fit/space.hpp"
#include "points/residuals.hpp"

namespace thbfit::detail {

/// The errors of a changing spline on each leaf. Only the leaves where it changed are measured
/// again.
class LeafErrors {
 public:
  LeafErrors(const Tolerances& tolerances, const Workers& workers)
      : tolerances_(tolerances), workers_(workers) {}

  /// `values` must be propagated.
  void update(const Space& space, const std::vector<double>& values);
  /// Makes the next update measure every leaf, as it must after the tolerances change.
  void forget() { errors_.clear(); }

  [[nodiscard]] const Errors& total() const { return total_; }
  /// Zero for a cell that is no leaf.
  [[nodiscard]] const Errors& operator[](int cell) const { return errors_[cell]; }
  /// Whether refinement could bring a point in this leaf within the tolerance.
  [[nodiscard]] bool needs_work(int cell) const { return errors_[cell].excess > 1; }
  /// The excess, but not what is due to a point held tighter than the rest.
  [[nodiscard]] double severity(int cell) const {
    return std::min(errors_[cell].excess, errors_[cell].max / tolerances_.common());
  }

 private:
  static constexpr std::size_t chunk = 32;

  const Tolerances& tolerances_;
  const Workers& workers_;
  Buffer<Errors> errors_;
  /// Of each chunk of cells.
  std::vector<Errors> sums_;
  std::vector<double> measured_values_;
  std::vector<std::uint8_t> changed_;
  Errors total_;
};

}  // namespace thbfit::detail
