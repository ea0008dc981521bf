#pragma once

#include "network/cut_mesh.hpp"

namespace thbfit::detail {

/// Marks as features the edges that turn by more than the angle, in radians, where they make lines
/// and are no noise. `size` is the diagonal of the part's box.
void mark_creases(CutMesh& mesh, double angle, double size);

/// Makes nodes of the ends, junctions and corners of all that is marked.
void mark_nodes(CutMesh& mesh, double size);

}  // namespace thbfit::detail
