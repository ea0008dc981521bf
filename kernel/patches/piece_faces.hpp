#pragma once

#include "patchwork.hpp"
#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// The vertices, edges, faces and parts of a surface in pieces. `options.solid` is ignored.
Quilt quilt_of_pieces(const Patchwork& patchwork, ShapeOptions options, const Monitor& monitor);

}  // namespace thbfit::detail
