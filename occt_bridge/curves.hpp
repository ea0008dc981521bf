#pragma once

// The curves of a quilt's edges, as OpenCASCADE holds them.

#include <Geom2d_Curve.hxx>
#include <Geom_Curve.hxx>

#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// A B-spline; or a circle, if the edge is one within `gap`, with the angle as its parameter.
opencascade::handle<Geom_Curve> curve_of(const Quilt::Edge& edge, double gap);

/// A curve in (u, v). Even a straight one is a B-spline, since only that keeps its parameter range
/// through IGES.
opencascade::handle<Geom2d_Curve> trace_of(const KnotVector& knots,
                                           const std::vector<Point2>& poles);

}  // namespace thbfit::detail
