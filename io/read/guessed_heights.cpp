#include "read/guessed_heights.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "read/source.hpp"

namespace thbfit::detail {

void HeightRange::extend(std::span<const Point3> points, double factor) {
  for (const Point3& p : points) {
    if (!std::isfinite(p.z)) continue;
    low_ = std::min(low_, factor * p.z);
    high_ = std::max(high_, factor * p.z);
  }
}

bool HeightRange::is_far_from(const HeightRange& other) const {
  return low_ <= high_ && other.low_ <= other.high_ &&
         std::max(low_ - other.high_, other.low_ - high_) >
             std::max(high_ - low_, other.high_ - other.low_);
}

std::string describe_guess(const std::string& field) {
  return "took the heights from the field " + printable(field);
}

std::string describe_refuted(const std::string& field, const Spelling& spelling) {
  return fmt::format(
      "the values of the field {} lie far from the other heights, so its lines were draped; {} "
      "takes them as heights",
      printable(field), spelling("z_field", printable(field)));
}

}  // namespace thbfit::detail
