#include "points/residuals.hpp"

#include <algorithm>
#include <cmath>

namespace thbfit::detail {

Errors LeafSurface::measure(const Cloud& cloud, Range range, const Tolerances& tolerances) const {
  if (tolerances.is_plain(range)) {
    const auto [max, squares, missed, worst] = misfit(cloud, range, tolerances.common());
    return {max, squares, missed, max / tolerances.common(), worst, cloud.row[worst]};
  }
  Errors errors;
  cloud.for_each_point(range, [&](std::uint32_t site, Height point) {
    const double height = at(cloud.x[site], cloud.y[site]);
    const double excess = std::abs(height - cloud.z[site]) / tolerances.at(site);
    const double error = std::abs(height - point.z);
    const std::size_t missed = error > tolerances.asked().of(point.row) ? 1 : 0;
    errors.merge({error, error * error, missed, excess, site, point.row});
  });
  return errors;
}

}  // namespace thbfit::detail
