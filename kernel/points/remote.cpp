#include "points/remote.hpp"

#include <algorithm>
#include <cmath>

#include "support/plane.hpp"

namespace thbfit::detail {

std::vector<Point3> find_remote(std::span<const Point3> points, const Workers& workers) {
  constexpr double ratio = 5;
  constexpr std::size_t most_spots = 3;
  if (points.size() < 10) return {};
  const auto quantile = [&](double share, const auto& value) {
    std::vector<double> sample;
    for (std::size_t k = 0; k < points.size(); k += 1 + (points.size() / 1000)) {
      if (const double v = value(points[k]); std::isfinite(v)) sample.push_back(v);
    }
    if (sample.empty()) return 0.0;
    std::ranges::sort(sample);
    return sample[static_cast<std::size_t>(share * static_cast<double>(sample.size() - 1))];
  };
  const Point2 middle{quantile(0.5, [](const Point3& p) { return p.x; }),
                      quantile(0.5, [](const Point3& p) { return p.y; })};
  const auto squared = [&](const Point3& p) {
    return dot(site_of(p) - middle, site_of(p) - middle);
  };
  // The site ends at the first such gap beyond nine in ten of its points.
  double site = quantile(0.9, squared);
  const auto beyond = [&](double limit) {
    return workers.filter(points, [&](const Point3& p) { return squared(p) > limit; });
  };
  if (!(site > 0) || beyond(ratio * ratio * site).empty()) return {};
  std::vector<Point3> far = beyond(site);
  std::ranges::sort(far, std::greater(),
                    [&](const Point3& p) { return std::tuple(squared(p), p.x, p.y, p.z); });
  for (; !far.empty() && squared(far.back()) <= ratio * ratio * site; far.pop_back()) {
    site = squared(far.back());
  }
  Ring spots;
  for (const Point3& p : far) {
    const auto is_here = [&](Point2 spot) {
      return distance(spot, site_of(p)) < std::sqrt(site) / 100;
    };
    if (std::ranges::none_of(spots, is_here)) spots.push_back(site_of(p));
    if (spots.size() > most_spots || far.size() > most_remote || !std::isfinite(squared(p))) {
      return {};
    }
  }
  return far;
}

}  // namespace thbfit::detail
