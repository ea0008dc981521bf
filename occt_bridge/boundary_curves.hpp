#pragma once

#include <TopoDS_Shape.hxx>
#include <gp_Trsf.hxx>

#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// Positive for an anticlockwise ring.
double enclosed_area(const Ring& ring);

/// A height field on the domain that `domain_of` made of a boundary, with that boundary's own
/// curves as its edges. It stays as it is if those are all straight, or if wires cross.
Surface with_curves_of(const Surface& surface, const TopoDS_Shape& boundary,
                       const gp_Trsf& to_local);

}  // namespace thbfit::detail
