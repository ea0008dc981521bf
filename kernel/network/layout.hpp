#pragma once

// Cuts a mesh into zones that are polygons, from which patches can be made.
//
// Creases and borders give the first zones. One that is no disc is cut round its handles, then slit
// between its loops. A disc is cut again while it has a flat corner, too few or too many corners,
// touches itself, or bends or skews too much for a few patches. All cuts but those that change the
// topology are levels of harmonic functions, and those are cut anew at the end: seams are smooth,
// whatever the mesh's edges are like.

#include "network/cut_mesh.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// Afterwards each zone is a disc with three to six distinct nodes on it. The zones of the `faces`
/// are cut at least once. Throws InputError if the cuts do not come to an end.
void lay_out(CutMesh& mesh, std::span<const int> faces, const Workers& workers);

}  // namespace thbfit::detail
