#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

#include "thbfit/geometry.hpp"

namespace thbfit::detail {

struct HeldPoint {
  Point3 point;
  /// NaN stands for the common one.
  double tolerance = NAN;
};

/// Evenly spread, and the same wherever the point is read.
inline std::uint64_t hash_of(const Point3& p) {
  const auto mixed = [](std::uint64_t hash, double value) {
    hash = (hash ^ std::bit_cast<std::uint64_t>(value + 0.0)) * 0xBF58476D1CE4E5B9ULL;
    return hash ^ (hash >> 32U);
  };
  return mixed(mixed(mixed(0x9E3779B97F4A7C15ULL, p.x), p.y), p.z) * 0x94D049BB133111EBULL;
}

}  // namespace thbfit::detail
