#pragma once

#include <vector>

#include "points/ball_tree.hpp"
#include "points/tolerances.hpp"

namespace thbfit::detail {

/// Two sites too close for a surface to pass through both.
struct WallSites {
  std::uint32_t low = 0;
  std::uint32_t high = 0;
};

/// Finds vertical walls as a fit runs into them, and gives up the tolerance there.
class Walls {
 public:
  /// Sites count as one place if they are nearer to each other than the resolution. A lone pair
  /// is cheap to tell apart, so it gets a finer one than the many pairs along a wall.
  struct Resolution {
    double lone = 0;
    double many = 0;
  };

  /// Adds to `found`.
  Walls(const Cloud& cloud, const BallTree& tree, Resolution resolution,
        std::vector<WallSites>& found)
      : cloud_(cloud), tree_(tree), resolution_(resolution), found_(found) {}

  /// For each site that no one height suits along with those at its place, widens their tolerances
  /// to span them all. Returns the sites so widened.
  std::vector<std::uint32_t> excuse(const std::vector<std::uint32_t>& sites, Tolerances& tolerances,
                                    const Workers& workers);

  [[nodiscard]] double resolution() const { return resolution_.many; }

 private:
  [[nodiscard]] std::vector<std::uint32_t> rivals(std::uint32_t site, double radius,
                                                  const Tolerances& tolerances) const;

  const Cloud& cloud_;
  const BallTree& tree_;
  Resolution resolution_;
  std::vector<WallSites>& found_;
};

}  // namespace thbfit::detail
