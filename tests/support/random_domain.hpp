#pragma once

#include <vector>

#include "support/samples.hpp"
#include "thbfit/options.hpp"

namespace thbfit::test {

struct TrimCase {
  std::vector<Point3> points;
  Options options;
};

/// A fit that is hard to trim: one or two parts with holes, whose vertices lie on mesh lines, on
/// mesh vertices, or a hair off them, at the origin or at UTM-sized coordinates.
TrimCase random_trim_case(std::uint64_t seed);

}  // namespace thbfit::test
