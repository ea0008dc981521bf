#pragma once

#include <map>

#include "read/las_header.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::detail {

/// The nodes of a COPC file's octree, seen from above, by the positions of their chunks. Empty for
/// any other file. The octree only saves work, so a damaged page is passed over.
std::map<std::size_t, Box> copc_nodes(const Source& source, const LasHeader& header);

}  // namespace thbfit::detail
