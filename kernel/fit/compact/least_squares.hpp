#pragma once

#include <vector>

#include "fit/compact/leaf_systems.hpp"

namespace thbfit::detail {

/// Solves the normal equations, from the given values, until no coefficient is off by much more
/// than `accuracy`. Only the neighbourhoods of those that are off take part. The values must be
/// propagated, and are so afterwards.
///
/// The method is conjugate gradients with no assembled matrix: a product spreads the
/// coefficients to the B-splines of each leaf, applies that leaf's matrix, and gathers them back.
void solve_least_squares(const Space& space, LeafSystems& systems, double accuracy,
                         std::vector<double>& values, const Workers& workers);

}  // namespace thbfit::detail
