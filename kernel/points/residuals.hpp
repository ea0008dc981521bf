#pragma once

#include <span>
#include <vector>

#include "points/cloud.hpp"
#include "spline/polynomial.hpp"

namespace thbfit::detail {

/// The errors of a surface at some points.
struct Errors {
  double max = 0;
  double sum_of_squares = 0;
  /// The largest error that refinement could lower. At a conflict, where no surface can meet the
  /// tolerance, only the distance outside the range of its heights counts.
  double avoidable = 0;
  std::size_t missed = 0;
  /// The position in the input of the point with the largest error.
  std::uint32_t worst_row = 0;

  void merge(const Errors& other);
};

inline bool is_conflict(const Stack& stack, double tolerance) {
  return stack.high() - stack.low() > 2 * tolerance;
}

/// A spline on one leaf, ready to be compared with the sites there.
class LeafSurface {
 public:
  LeafSurface(const Basis& basis, int leaf, std::span<const double> values);

  [[nodiscard]] double at(double x, double y) const {
    return horner(polynomial_.data(), p_, q_, frame_.s(x), frame_.t(y));
  }

  [[nodiscard]] Errors measure(const Cloud& cloud, Range range, double tolerance) const;

 private:
  [[nodiscard]] Errors measure_plain(const Cloud& cloud, Range range, double tolerance) const;
  [[nodiscard]] Errors measure_stack(const Cloud& cloud, const Stack& stack,
                                     double tolerance) const;

  Polynomial polynomial_{};
  Frame frame_;
  int p_;
  int q_;
};

}  // namespace thbfit::detail
