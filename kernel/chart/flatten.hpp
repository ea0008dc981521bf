#pragma once

#include "chart/scan.hpp"

namespace thbfit::detail {

/// Places in the plane for the vertices of a mesh's first sheet, which keep its angles and its
/// total area. Their smallest rectangle lies along the axes.
/// Throws InputError, with the reason, if the mesh is closed, branches, or overlaps when laid flat.
std::vector<Point2> flatten(const ScanMesh& mesh, const Workers& workers);

}  // namespace thbfit::detail
