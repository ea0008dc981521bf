#pragma once

#include <span>
#include <vector>

#include "support/workers.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// More points than this are a site of their own.
inline constexpr std::size_t most_remote = 1000;

/// The points at up to three lone spots, such as a base station or a row of zeros, that lie five
/// times as far from the middle of the site as all others do. The farthest comes first.
std::vector<Point3> find_remote(std::span<const Point3> points, const Workers& workers);

}  // namespace thbfit::detail
