#pragma once

#include <span>

#include "points/tolerances.hpp"
#include "simd/kernels.hpp"
#include "spline/polynomial.hpp"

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

/// A spline on one leaf, ready to be compared with the sites there.
class LeafSurface {
 public:
  LeafSurface(const CellBasis& cell, std::span<const int> functions, std::span<const double> values)
      : cell_(&cell) {
    cell.to_polynomial(functions, values, polynomial_.data());
  }

  [[nodiscard]] double at(double x, double y) const {
    const Point2 place{cell_->frame.s(x), cell_->frame.t(y)};
    double height = 0;
    with_degrees(cell_->p, cell_->q, [&](auto p, auto q) { height = in_frame(place, p, q); });
    return height;
  }
  /// The degrees are as for `horner`.
  template <class P, class Q>
  [[nodiscard]] double in_frame(Point2 place, P p, Q q) const {
    return horner(polynomial_.data(), p, q, place.x, place.y);
  }

  /// The errors at the cloud's own z, with `worst` as a site.
  [[nodiscard]] simd::Misfit misfit(const Cloud& cloud, Range range, double tolerance) const {
    simd::Misfit result = simd::misfit(
        polynomial_.data(), cell_->p, cell_->q, cell_->frame,
        {&cloud.x[range.begin], &cloud.y[range.begin], &cloud.z[range.begin], range.size()},
        tolerance);
    result.worst += range.begin;
    return result;
  }

  [[nodiscard]] Errors measure(const Cloud& cloud, Range range, const Tolerances& tolerances) const;

 private:
  const CellBasis* cell_;
  Polynomial polynomial_;
};

}  // namespace thbfit::detail
