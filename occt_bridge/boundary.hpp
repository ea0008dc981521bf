#pragma once

#include <TopoDS_Shape.hxx>
#include <gp_Trsf.hxx>

#include "thbfit/domain.hpp"

namespace thbfit::detail {

/// The closed wires of a shape, moved by `to_local` and seen from above. A curved edge becomes
/// straight ones that lie just outside the domain, within about `deflection` of it; 0 stands for a
/// ten-thousandth of the shape's size. Throws InputError if the wires bound no area.
Domain domain_of(const TopoDS_Shape& boundary, const gp_Trsf& to_local, double deflection);

}  // namespace thbfit::detail
