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
  /// Sites nearer to each other than `resolution` count as one place.
  Walls(const Cloud& cloud, const BallTree& tree, double resolution)
      : cloud_(cloud), tree_(tree), resolution_(resolution) {}

  /// If no one height suits a site and those at its place, widens their room to span them all.
  /// Returns whether it did.
  bool excuse(std::uint32_t site, Tolerances& tolerances);

  [[nodiscard]] double resolution() const { return resolution_; }
  [[nodiscard]] const std::vector<WallSites>& found() const { return found_; }

 private:
  const Cloud& cloud_;
  const BallTree& tree_;
  double resolution_;
  std::vector<WallSites> found_;
};

}  // namespace thbfit::detail
