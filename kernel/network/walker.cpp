#include "network/walker.hpp"

#include <algorithm>
#include <utility>

namespace thbfit::detail {

std::vector<int> twins_of(const Sheet& sheet) {
  std::vector<std::pair<std::pair<std::uint32_t, std::uint32_t>, int>> sides;
  for (const Corners& t : sheet.triangles) {
    for (int k = 0; k < 3; ++k) {
      sides.emplace_back(std::minmax(t.at(k), t.at((k + 1) % 3)), sides.size());
    }
  }
  std::ranges::sort(sides);
  std::vector<int> twins(sides.size(), -1);
  for (std::size_t k = 1; k < sides.size(); ++k) {
    if (sides[k - 1].first != sides[k].first) continue;
    twins[sides[k - 1].second] = sides[k].second;
    twins[sides[k].second] = sides[k - 1].second;
  }
  return twins;
}

Walker::Landing Walker::land(const Point3& point, int triangle) const {
  Landing best{triangle, point};
  double least = HUGE_VAL;
  std::vector<int> seen;
  for (int next = triangle; next >= 0 && seen.size() < 300;) {
    const int t = std::exchange(next, -1);
    seen.push_back(t);
    const Corners& corners = sheet_->triangles[t];
    const auto offset = [&](int k) { return sheet_->vertices[corners.at(k % 3)] - point; };
    const Point3 area = sheet_->area_vector(corners);
    const Point3 normal = unit(area);
    Landing own{t, point + (dot(offset(0), normal) * normal)};
    double outside = 0;
    double onward = 0;
    for (int k = 0; k < 3; ++k) {
      const double twice = dot(cross(offset(k), offset(k + 1)), normal);
      const double beyond = -twice / distance(offset(k), offset(k + 1));
      own.shares.at((k + 2) % 3) = twice > 0 ? std::min(twice / (2 * norm(area)), 1.0) : 0;
      outside = std::max(outside, beyond);
      const int twin = twins_[(3 * t) + k];
      if (beyond > onward && twin >= 0 && std::ranges::count(seen, twin / 3) == 0 &&
          dot(sheet_->area_vector(sheet_->triangles[twin / 3]), normal) >= 0) {
        std::tie(onward, next) = std::pair(beyond, twin / 3);
      }
    }
    const double gap = std::hypot(outside, distance(own.point, point));
    if (gap < least && norm(area) > 0) std::tie(least, best) = std::pair(gap, own);
    // It lies over an edge, between the normals of two triangles.
    if (outside <= 0.3 * distance(own.point, point) + (1e-9 * norm(offset(0)))) break;
  }
  return best;
}

}  // namespace thbfit::detail
