#pragma once

#include <vector>

#include "fit/problem.hpp"
#include "points/character.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

/// The first grids over a box that are worth a compact fit, the most promising first. The problem
/// is ordered for `survey`.
std::vector<Grid> first_grids(const Problem& problem, const Mesh& survey, const Box& box,
                              const Character& character, const Options& options);

}  // namespace thbfit::detail
