#include "points/residuals.hpp"

#include <algorithm>
#include <cmath>

namespace thbfit::detail {

void Errors::merge(const Errors& other) {
  if (other.max > max) {
    max = other.max;
    worst_row = other.worst_row;
  }
  sum_of_squares += other.sum_of_squares;
  avoidable = std::max(avoidable, other.avoidable);
  missed += other.missed;
}

LeafSurface::LeafSurface(const Basis& basis, int leaf, std::span<const double> values)
    : frame_(basis.mesh().box(leaf)), p_(basis.mesh().x().degree()), q_(basis.mesh().y().degree()) {
  leaf_polynomial(basis, leaf, values, polynomial_);
}

Errors LeafSurface::measure(const Cloud& cloud, Range range, double tolerance) const {
  Errors errors;
  for (const Stack& stack : cloud.stacks_in(range)) {
    errors.merge(measure_plain(cloud, {range.begin, stack.site}, tolerance));
    errors.merge(measure_stack(cloud, stack, tolerance));
    range.begin = stack.site + 1;
  }
  errors.merge(measure_plain(cloud, range, tolerance));
  return errors;
}

Errors LeafSurface::measure_plain(const Cloud& cloud, Range range, double tolerance) const {
  Errors errors;
  with_degrees(p_, q_, [&](auto p, auto q) {
    for (std::uint32_t i = range.begin; i < range.end; ++i) {
      const double height =
          horner(polynomial_.data(), p, q, frame_.s(cloud.x[i]), frame_.t(cloud.y[i]));
      const double error = std::abs(height - cloud.z[i]);
      errors.sum_of_squares += error * error;
      errors.missed += error > tolerance ? 1 : 0;
      if (error > errors.max) {
        errors.max = error;
        errors.worst_row = cloud.row[i];
      }
    }
  });
  errors.avoidable = errors.max;
  return errors;
}

Errors LeafSurface::measure_stack(const Cloud& cloud, const Stack& stack, double tolerance) const {
  const double height = at(cloud.x[stack.site], cloud.y[stack.site]);
  Errors errors;
  for (const auto& [z, row] : stack.heights) {
    const double error = std::abs(height - z);
    errors.merge({error, error * error, error, error > tolerance ? 1U : 0U, row});
  }
  if (is_conflict(stack, tolerance)) {
    errors.avoidable = std::max({stack.low() - height, height - stack.high(), 0.0});
  }
  return errors;
}

}  // namespace thbfit::detail
