#pragma once

#include <span>

#include "points/ball_tree.hpp"
#include "points/tolerances.hpp"

namespace thbfit::detail {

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
};

}  // namespace thbfit::detail
