#pragma once

#include "network/cut_mesh.hpp"

namespace thbfit::detail {

/// The halfedges of four lines down each pointed cone that has no creases. Patches can share no
/// normal at its tip, so these must be creases. `size` is the diagonal of the part's box.
std::vector<int> lines_from_apexes(const CutMesh& mesh, double size);

}  // namespace thbfit::detail
