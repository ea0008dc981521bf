#pragma once

#include "network/cut_mesh.hpp"

namespace thbfit::detail {

/// Marks as features the edges that turn by more than the angle, in radians, where they make lines
/// and are no noise. The ends, junctions and corners of all features become nodes. `size` is the
/// diagonal of the part's box.
void mark_creases(CutMesh& mesh, double angle, double size);

}  // namespace thbfit::detail
