#pragma once

#include "patches/chains.hpp"
#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// As `triangulate`, without a base.
TriangleMesh triangles_of_pieces(const Patchwork& patchwork, double deflection);

/// The sides that have a triangle on their left alone.
std::vector<Link> border_of(const TriangleMesh& mesh);

}  // namespace thbfit::detail
