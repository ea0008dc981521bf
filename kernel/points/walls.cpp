#include "points/walls.hpp"

#include <algorithm>

#include "support/plane.hpp"

namespace thbfit::detail {

/// The sites within `radius` whose tolerances do not overlap that of the given one.
std::vector<std::uint32_t> Walls::rivals(std::uint32_t site, double radius,
                                         const Tolerances& tolerances) const {
  const Point2 centre = site_of(cloud_.point(site));
  std::vector<std::uint32_t> found;
  tree_.for_each_near(centre, radius, [&](Range range) {
    for (std::uint32_t i = range.begin; i < range.end; ++i) {
      if (std::abs(cloud_.z[i] - cloud_.z[site]) > tolerances.at(i) + tolerances.at(site) &&
          distance(centre, site_of(cloud_.point(i))) <= radius) {
        found.push_back(i);
      }
    }
  });
  return found;
}

std::vector<std::uint32_t> Walls::excuse(const std::vector<std::uint32_t>& sites,
                                         Tolerances& tolerances, const Workers& workers) {
  constexpr std::size_t many = 12;
  const auto has_rival = [&](std::uint32_t site) {
    return !rivals(site, resolution_.many, tolerances).empty();
  };
  const std::vector<std::uint32_t> rivalled = workers.filter(sites, has_rival, 512);
  if (rivalled.size() >= many) resolution_.lone = resolution_.many;
  std::vector<std::uint32_t> widened;
  for (const std::uint32_t site : rivalled) {
    std::vector<std::uint32_t> group = rivals(site, resolution_.lone, tolerances);
    if (group.empty()) continue;
    group.push_back(site);
    const auto [low, high] =
        std::ranges::minmax(group, {}, [&](std::uint32_t i) { return cloud_.z[i]; });
    for (const std::uint32_t i : group) {
      const double farthest = std::max(cloud_.z[high] - cloud_.z[i], cloud_.z[i] - cloud_.z[low]);
      tolerances.distrust(i, farthest + tolerances.common());
    }
    widened.insert(widened.end(), group.begin(), group.end());
    found_.push_back({low, high});
  }
  return widened;
}

}  // namespace thbfit::detail
