#pragma once

#include "network/cut_mesh.hpp"

namespace thbfit::detail {

/// The halfedges with no mark at which a large, exactly flat face of a mesh from CAD runs into a
/// fillet. A spline that spanned both would ripple. `size` is the diagonal of the part's box.
std::vector<int> ends_of_planes(const CutMesh& mesh, double size);

}  // namespace thbfit::detail
