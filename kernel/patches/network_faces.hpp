#pragma once

#include "atlas.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// One untrimmed face for each patch, whatever the layout. It has no borders yet.
Quilt quilt_of_network(const Atlas& atlas, const ShapeOptions& options, const Workers& workers);

}  // namespace thbfit::detail
