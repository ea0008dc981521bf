#pragma once

#include "chart/scan.hpp"

namespace thbfit::detail {

/// If the points lie on a few dense curves that follow one another, in any order of the points: the
/// triangles between each curve and the next. Else none.
std::vector<Corners> loft_sections(std::span<const Point3> points, const Workers& workers);

}  // namespace thbfit::detail
