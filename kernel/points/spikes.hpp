#pragma once

#include "points/ball_tree.hpp"

namespace thbfit::detail {

inline constexpr double spike_deviations = 6;

/// Whether a height at a site is a spike: far from the quadratic through its neighbours, by so many
/// times their own scatter and by the tolerance, and with no neighbours to bear it out. A point on
/// a cliff or a ridge has such neighbours, and they scatter widely.
bool is_spike(const Cloud& cloud, const BallTree& tree, std::uint32_t site, double z,
              double tolerance, double deviations = spike_deviations);

/// A quick screen: 1 for each site that need not be tested, since it lies close to a quadratic
/// through a run of the sites around it.
Buffer<std::uint8_t> screen_for_spikes(const Cloud& cloud, double tolerance,
                                       const Workers& workers);

}  // namespace thbfit::detail
