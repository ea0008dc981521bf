#pragma once

// What the points say about their own noise and smoothness, before any fit.

#include <vector>

#include "points/cloud.hpp"

namespace thbfit::detail {

/// Sites whose heights scatter at random.
struct NoisyPatch {
  Range sites;
  /// The standard deviation.
  double noise = 0;
};

/// The patches with noise above `least`. Noise is told from rough ground by its scale: the scatter
/// about a quadratic is the same for a few neighbours as for many, while on rough ground it grows.
/// That takes some hundreds of sites, so a cloud of under a thousand has none.
std::vector<NoisyPatch> find_noise(const Cloud& cloud, const Mesh& mesh, double least,
                                   const Workers& workers);

/// A tolerance that clears the noise and still shows the relief.
double suggest_tolerance(const Cloud& cloud, const Mesh& mesh, const Workers& workers);

/// Whether the data is so smooth, at the scale that a tolerance calls for, that a higher degree
/// than 2 pays.
bool is_smooth(const Cloud& cloud, const Mesh& mesh, double tolerance);

/// Whether cells in the shape of the box follow the data far better than square ones, as they do
/// when x and y are on different scales.
bool is_stretched(const Cloud& cloud, const Box& box);

}  // namespace thbfit::detail
