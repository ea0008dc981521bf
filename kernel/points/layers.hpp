#pragma once

#include "points/cloud.hpp"

namespace thbfit::detail {

/// Whether a fair share of the sites lie in layers over each other or on a vertical wall: there,
/// the heights of close neighbours scatter by a good part of the whole relief. A cloud
/// whose relief is slight for its `width` is only noisy.
bool is_layered(const Cloud& cloud, double width);

}  // namespace thbfit::detail
