#include "points/residuals.hpp"

#include <algorithm>
#include <cmath>

namespace thbfit::detail {

void Errors::merge(const Errors& other) {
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

LeafSurface::LeafSurface(const Basis& basis, int leaf, std::span<const double> values)
    : frame_(basis.mesh().box(leaf)), p_(basis.mesh().x().degree()), q_(basis.mesh().y().degree()) {
  leaf_polynomial(basis, leaf, values, polynomial_);
}

Errors LeafSurface::measure(const Cloud& cloud, Range range, const Tolerances& tolerances) const {
  if (tolerances.is_plain(range)) return measure_alike(cloud, range, tolerances.common());
  Errors errors;
  cloud.for_each_point(range, [&](std::uint32_t site, Height point) {
    const double height = at(cloud.x[site], cloud.y[site]);
    const double excess = std::abs(height - cloud.z[site]) / tolerances.room(site);
    const double error = std::abs(height - point.z);
    const std::size_t missed = error > tolerances.asked().of(point.row) ? 1 : 0;
    errors.merge({error, error * error, missed, excess, site, point.row});
  });
  return errors;
}

/// The usual case: one height at each site, and one tolerance for all.
Errors LeafSurface::measure_alike(const Cloud& cloud, Range range, double tolerance) const {
  Errors errors{.excess_site = range.begin};
  with_degrees(p_, q_, [&](auto p, auto q) {
    for (std::uint32_t i = range.begin; i < range.end; ++i) {
      const double height =
          horner(polynomial_.data(), p, q, frame_.s(cloud.x[i]), frame_.t(cloud.y[i]));
      const double error = std::abs(height - cloud.z[i]);
      errors.sum_of_squares += error * error;
      errors.missed += error > tolerance ? 1 : 0;
      if (error > errors.max) {
        errors.max = error;
        errors.excess_site = i;
      }
    }
  });
  errors.excess = errors.max / tolerance;
  errors.worst_row = cloud.row[errors.excess_site];
  return errors;
}

}  // namespace thbfit::detail
