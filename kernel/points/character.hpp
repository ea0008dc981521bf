#pragma once

// What the points say about the surface, before any fit.

#include "points/ball_tree.hpp"

namespace thbfit::detail {

struct Character {
  /// They lie near a plane, which should go on through the gaps.
  bool is_flat = false;
  /// At the scale that the tolerance calls for, a higher degree than 2 pays.
  bool is_smooth = false;
  /// A quadratic meets the points of each cell of the mesh, so they hide no finer shape.
  bool is_quadratic = false;
  /// Distances along y count this many times. It is 1 unless x and y are on different scales.
  double stretch = 1;
  /// The mean slope between neighbouring sites, less that of their best plane.
  double slope = 0;
};

/// Whether data that is smooth on the whole is so around a site. At a step or a spike it is not.
bool is_smooth_near(const Cloud& cloud, const BallTree& tree, std::uint32_t site, double tolerance);

/// `Character::slope`.
double mean_slope(const Cloud& cloud, double stretch);

/// The cloud is ordered for the mesh.
Character character_of(const Cloud& cloud, const BallTree& tree, const Mesh& mesh,
                       double tolerance);

/// That of contours: 0 unless most points lie on a few evenly spaced levels. Neighbours must
/// be near each other in this order.
double contour_interval(std::span<const Point3> points);

/// Whether a fair share of the sites lie in layers over each other or on a vertical wall: there,
/// the heights of close neighbours scatter by a good part of the whole relief. A cloud
/// whose relief is slight for its `width` is only noisy.
bool is_layered(const Cloud& cloud, double width);

/// The usual distance between two thin sheets, if most sites are on such, all mixed up; else 0.
double layer_gap_of(const Cloud& cloud);

}  // namespace thbfit::detail
