#pragma once

#include <span>

#include "fit/features.hpp"
#include "points/ball_tree.hpp"
#include "points/tolerances.hpp"

namespace thbfit::detail {

/// Two sites too close for a surface to pass through both.
struct WallSites {
  std::uint32_t low = 0;
  std::uint32_t high = 0;
};

/// The points of one fit, ordered for one first grid.
struct Problem {
  Problem(std::span<const Point3> input, const PointTolerances& asked, const Region& region,
          const Mesh& mesh, const Workers& workers)
      : points(input),
        cloud(make_cloud(input, asked.by_row, region, mesh, workers)),
        tree(cloud, workers),
        tolerances(asked, cloud) {}

  std::span<const Point3> points;
  Cloud cloud;
  BallTree tree;
  Tolerances tolerances;
  /// Those that fits have run into, and widened the tolerances for.
  std::vector<WallSites> walls;
  /// They lie in the domain. Only the compact method follows them.
  std::span<const Feature> features;
  /// Of a window: for each site, whether it lies outside the core; and some sites round it, which
  /// are local to the mesh.
  std::vector<bool> is_in_margin;
  std::vector<Point3> beyond;

  [[nodiscard]] bool lies_in_margin(std::uint32_t site) const {
    return !is_in_margin.empty() && is_in_margin[site];
  }
};

}  // namespace thbfit::detail
