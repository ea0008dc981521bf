#pragma once

#include <algorithm>
#include <vector>

#include "points/cloud.hpp"

namespace thbfit::detail {

/// Finds the sites near a position. Since the cloud is in spatial order, boxes around runs of
/// consecutive sites make a search tree.
class BallTree {
 public:
  BallTree(const Cloud& cloud, const Workers& workers);

  /// Calls `visit(range)`, in the cloud's order, for runs of sites that together hold all those
  /// within `radius` of `centre`, and some others. Allocates nothing.
  template <class Visit>
  void for_each_near(Point2 centre, double radius, const Visit& visit) const {
    search(static_cast<int>(tiers_.size()) - 1, 0, centre, radius * radius * (1 + 1e-9), visit);
  }

  /// The usual distance between neighbouring sites: the median over the sites, roughly.
  [[nodiscard]] double typical_spacing() const;

 private:
  static constexpr std::size_t run_length = 16;
  static constexpr int fan_out_bits = 2;

  template <class Visit>
  void search(int tier, std::size_t first, Point2 centre, double radius2,
              const Visit& visit) const {
    const std::size_t end = std::min(first + (1U << fan_out_bits), tiers_[tier].size());
    for (std::size_t node = first; node < end; ++node) {
      const Box& box = tiers_[tier][node];
      const Point2 low{box.min.x - centre.x, box.min.y - centre.y};
      const Point2 high{centre.x - box.max.x, centre.y - box.max.y};
      const Point2 near{std::max({low.x, high.x, 0.0}), std::max({low.y, high.y, 0.0})};
      if ((near.x * near.x) + (near.y * near.y) > radius2) continue;
      const Point2 far{std::min(low.x, high.x), std::min(low.y, high.y)};
      if (tier > 0 && (far.x * far.x) + (far.y * far.y) > radius2) {
        search(tier - 1, node << fan_out_bits, centre, radius2, visit);
      } else {
        visit(sites_of(node, run_length << (tier * fan_out_bits)));
      }
    }
  }

  [[nodiscard]] Range sites_of(std::size_t node, std::size_t length) const {
    return {static_cast<std::uint32_t>(node * length),
            static_cast<std::uint32_t>(std::min((node + 1) * length, size_))};
  }

  std::size_t size_;
  /// The boxes of the runs, then of groups of runs, up to one box.
  std::vector<Buffer<Box>> tiers_;
};

/// The `count` other sites nearest to one, nearest first. The cloud must have that many.
std::vector<std::uint32_t> nearest_sites(const Cloud& cloud, const BallTree& tree,
                                         std::uint32_t site, std::uint32_t count);
/// The same, as points.
std::vector<Point3> neighbours_of(const Cloud& cloud, const BallTree& tree, std::uint32_t site,
                                  std::uint32_t count);

}  // namespace thbfit::detail
