#pragma once

#include <vector>

#include "fit/allowance.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

/// The errors of a surface at some points.
struct Errors {
  double max = 0;
  double sum_of_squares = 0;
  /// The number of points out of tolerance.
  std::size_t missed = 0;
  /// The largest error as a share of its site's tolerance. Above 1, there is work to do.
  double excess = 0;
  std::uint32_t excess_site = 0;
  /// The position in the input of the point with the largest error.
  std::uint32_t worst_row = 0;

  void merge(const Errors& other) {
    if (other.max > max) {
      max = other.max;
      worst_row = other.worst_row;
    }
    if (other.excess > excess) {
      excess = other.excess;
      excess_site = other.excess_site;
    }
    sum_of_squares += other.sum_of_squares;
    missed += other.missed;
  }
};

Errors errors_at(const LeafSurface& surface, const Cloud& cloud, Range range,
                 const Tolerances& tolerances);

/// The errors of a changing spline on each leaf. Only the leaves where it changed are measured
/// again.
class LeafErrors {
 public:
  /// An allowance, if there is one, is updated before each measurement.
  LeafErrors(const Tolerances& tolerances, Allowance* allowance, const Workers& workers)
      : tolerances_(tolerances), allowance_(allowance), workers_(workers) {}

  /// `values` must be propagated.
  void update(const Space& space, const std::vector<double>& values);
  /// Makes the next update measure these leaves, as it must after their tolerances change.
  void forget(std::span<const int> leaves) {
    for (const int leaf : leaves) is_known_[leaf] = 0;
  }

  [[nodiscard]] bool is_measured() const { return !errors_.empty(); }
  /// Whether the last update found the spline changed on a leaf.
  [[nodiscard]] bool has_changed(const Space& space, int cell) const;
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
  Allowance* allowance_;
  const Workers& workers_;
  Buffer<Errors> errors_;
  /// Of each chunk of cells.
  std::vector<Errors> sums_;
  std::vector<double> measured_values_;
  std::vector<std::uint8_t> changed_;
  std::vector<std::uint8_t> is_known_;
  Errors total_;
};

}  // namespace thbfit::detail
