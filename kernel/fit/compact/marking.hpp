#pragma once

#include "fit/compact/projection.hpp"

namespace thbfit::detail {

/// Chooses the cells to split for the sites that are still out of tolerance, worst first.
///
/// Each gets the smallest block of cells that adds a finer function over it. Of the functions
/// that would do, it takes the one that the forces pull on hardest for each cell split. Sites near
/// a block wait for the next round, since that block may be enough for them too.
std::vector<CellIndex> mark_blocks(const Space& space, const LeafErrors& errors,
                                   std::vector<Force> forces, int max_levels);

/// Chooses blocks for well-sampled leaves whose RMS error exceeds `rms`, those with the largest sum
/// of squares first, until about that many `coefficients` would be added.
std::vector<CellIndex> mark_biased_blocks(const Space& space, const LeafErrors& errors,
                                          std::vector<Force> forces, int max_levels, double rms,
                                          double coefficients);

}  // namespace thbfit::detail
