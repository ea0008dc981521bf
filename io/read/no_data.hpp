#pragma once

// Programs write a height such as -9999 or 65535 where they have none, and often do not say so.

#include <cmath>
#include <span>
#include <string>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// The counts of the heights that may stand for "no data", and the range of the others.
struct HeightCensus {
  std::size_t marks = 0;
  std::size_t zeros = 0;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  /// Whether a height is such a mark, and lies far from all others.
  [[nodiscard]] bool is_no_data(double z) const;
};

HeightCensus census_of(std::span<const Point3> points, int threads);

std::string describe_marks(double example, std::size_t count);

}  // namespace thbfit::detail
