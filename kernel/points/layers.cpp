#include "points/layers.hpp"

#include <algorithm>

#include "points/trend.hpp"

namespace thbfit::detail {

bool is_layered(const Cloud& cloud, double width) {
  constexpr std::uint32_t probes = 200;
  constexpr std::uint32_t run = 20;
  if (cloud.size() < 2 * run) return false;
  const std::vector<Point3> sample = sample_of(cloud, {0, cloud.size()}, 1000);
  const auto [lowest, highest] = std::ranges::minmax(sample, {}, &Point3::z);
  const double relief = highest.z - lowest.z;
  if (relief < width / 50) return false;
  std::uint32_t layered = 0;
  for (std::uint32_t probe = 0; probe < probes; ++probe) {
    const std::uint32_t first = Range{0, cloud.size() - run}.spread(probe, probes);
    std::vector<Point3> points;
    cloud.for_each_point({first, first + run}, [&](std::uint32_t site, Height height) {
      if (points.size() < 8UL * run) points.push_back({cloud.x[site], cloud.y[site], height.z});
    });
    const double scatter = Trend(points, 2).scatter();
    // Spikes and cliffs throw few of the neighbours off their trend, and layers most of them.
    const Trend plane(points, 1);
    const auto is_off = [&](const Point3& p) { return std::abs(plane.residual(p)) > scatter / 2; };
    // Among sparse points, gentle ground scatters too, but by far less than their spacing.
    Box box;
    for (const Point3& p : points) box.extend({p.x, p.y});
    if (scatter > std::max(relief / 8, box.diagonal() / 10) &&
        5 * std::ranges::count_if(points, is_off) > 3 * std::ssize(points)) {
      ++layered;
    }
  }
  return layered > probes / 10;
}

}  // namespace thbfit::detail
