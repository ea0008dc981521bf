#pragma once

#include <span>

#include "points/tolerances.hpp"
#include "spline/polynomial.hpp"

namespace thbfit::detail {

/// The errors of a surface at some points.
struct Errors {
  double max = 0;
  double sum_of_squares = 0;
  /// The number of points out of tolerance.
  std::size_t missed = 0;
  /// The largest error as a share of its site's room. Above 1, there is work to do.
  double excess = 0;
  std::uint32_t excess_site = 0;
  /// The position in the input of the point with the largest error.
  std::uint32_t worst_row = 0;

  void merge(const Errors& other);
};

/// A spline on one leaf, ready to be compared with the sites there.
class LeafSurface {
 public:
  LeafSurface(const Basis& basis, int leaf, std::span<const double> values);

  [[nodiscard]] double at(double x, double y) const {
    return horner(polynomial_.data(), p_, q_, frame_.s(x), frame_.t(y));
  }

  [[nodiscard]] Errors measure(const Cloud& cloud, Range range, const Tolerances& tolerances) const;

 private:
  [[nodiscard]] Errors measure_alike(const Cloud& cloud, Range range, double tolerance) const;

  Polynomial polynomial_;
  Frame frame_;
  int p_;
  int q_;
};

}  // namespace thbfit::detail
