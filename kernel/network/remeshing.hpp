#pragma once

// CAD programs write long, thin triangles. A function on those is far from harmonic and its levels
// wander, so a zone is made a Delaunay mesh of even size before it is cut.

#include "network/zone.hpp"

namespace thbfit::detail {

/// The zone of a face, after its edges have been made short for its size and width. No inner one
/// then joins two vertices of the boundary.
Zone fine_zone(CutMesh& mesh, int face);

/// The same with no edge split but those inner ones, so that no other zone changes.
Zone open_zone(CutMesh& mesh, int face);

}  // namespace thbfit::detail
