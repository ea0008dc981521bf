#pragma once

// Measures of a fitted surface.

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "thbfit/patches.hpp"

namespace thbfit::test {

inline double zero(double /*x*/, double /*y*/) { return 0; }

/// The surface less `truth`, on a grid in the domain.
inline std::vector<double> offsets(const Surface& surface, const Terrain& truth, int side = 200) {
  std::vector<double> values;
  for (const Point3& p : lattice(side, side, surface.bounds(), truth)) {
    if (surface.contains(p.x, p.y)) values.push_back(surface.height(p.x, p.y) - p.z);
  }
  return values;
}

/// The least and greatest of those.
inline std::pair<double, double> deviations(const Surface& surface, const Terrain& truth,
                                            int side = 200) {
  const auto [low, high] = std::ranges::minmax(offsets(surface, truth, side));
  return {low, high};
}

inline auto between(double low, double high) {
  return testing::Pair(testing::Ge(low), testing::Le(high));
}

inline double error_at(const Surface& surface, const Point3& p) {
  return std::abs(surface.height(p.x, p.y) - p.z);
}

struct ShapeSize {
  std::size_t faces = 0;
  std::size_t poles = 0;
};

inline ShapeSize shape_size(const Surface& surface) {
  const Quilt quilt = make_quilt(surface);
  ShapeSize size{quilt.faces.size()};
  for (const Quilt::Face& face : quilt.faces) size.poles += face.patch.poles.size();
  return size;
}

}  // namespace thbfit::test
