#pragma once

#include "read/dxf_groups.hpp"
#include "read/shapes.hpp"

namespace thbfit::detail {

/// The loops of a HATCH, which is how GIS programs write a polygon, as closed lines.
std::vector<Shape> shapes_of_hatch(const DxfReader& reader, const DxfRecord& entity);

}  // namespace thbfit::detail
