#pragma once

// Measures of the lines and triangles that a reader returns.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <set>

#include "thbfit/read.hpp"

namespace thbfit::test {

/// The area of the triangles, seen from above.
inline double plan_area(const PointFile& file) {
  double sum = 0;
  for (const auto& corners : file.triangles) {
    const Point3& a = file.points.at(corners[0]);
    const Point3& b = file.points.at(corners[1]);
    const Point3& c = file.points.at(corners[2]);
    sum += std::abs(((b.x - a.x) * (c.y - a.y)) - ((b.y - a.y) * (c.x - a.x))) / 2;
  }
  return sum;
}

inline bool is_draped(const Line& line) {
  return std::ranges::all_of(line, [](const Point3& p) { return std::isnan(p.z); });
}

/// Each line has no heights, or has all its vertices among the points, bit for bit.
inline void expect_lines_on_points(const PointFile& file) {
  using Bits = std::array<std::uint64_t, 3>;
  std::set<Bits> points;
  for (const Point3& p : file.points) points.insert(std::bit_cast<Bits>(p));
  const auto is_point = [&](const Point3& p) { return points.contains(std::bit_cast<Bits>(p)); };
  for (const Line& line : file.lines) {
    EXPECT_GE(line.size(), 2U);
    EXPECT_TRUE(is_draped(line) || std::ranges::all_of(line, is_point));
  }
}

}  // namespace thbfit::test
