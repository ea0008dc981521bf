#include "points/walls.hpp"

#include <algorithm>

#include "support/plane.hpp"

namespace thbfit::detail {

bool Walls::excuse(std::uint32_t site, Tolerances& tolerances) {
  const Point2 centre{cloud_.x[site], cloud_.y[site]};
  std::vector<std::uint32_t> near;
  tree_.for_each_near(centre, resolution_, [&](Range range) {
    for (std::uint32_t i = range.begin; i < range.end; ++i) {
      if (distance(centre, {cloud_.x[i], cloud_.y[i]}) <= resolution_) near.push_back(i);
    }
  });
  const auto gap_to = [&](std::uint32_t i) {
    return std::abs(cloud_.z[i] - cloud_.z[site]) - tolerances.room(i) - tolerances.room(site);
  };
  std::erase_if(near, [&](std::uint32_t i) { return i != site && gap_to(i) <= 0; });
  if (near.size() < 2) return false;
  const auto [low, high] =
      std::ranges::minmax(near, {}, [&](std::uint32_t i) { return cloud_.z[i]; });
  for (const std::uint32_t i : near) {
    const double farthest = std::max(cloud_.z[high] - cloud_.z[i], cloud_.z[i] - cloud_.z[low]);
    tolerances.doubt(i, farthest + tolerances.common());
  }
  found_.push_back({low, high});
  return true;
}

}  // namespace thbfit::detail
