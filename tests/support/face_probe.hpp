#pragma once

#include <TopoDS_Shape.hxx>
#include <span>
#include <vector>

#include "thbfit/geometry.hpp"

namespace thbfit::test {

/// The distance from each point to the trimmed faces, by OpenCASCADE's evaluators. Past `reach`,
/// it may be infinite.
std::vector<double> distances_to(const TopoDS_Shape& shape, std::span<const Point3> points,
                                 double reach);

struct Probe {
  Point3 point;
  Point3 normal;
};

/// A lattice on each face, as far as it is not trimmed away.
std::vector<Probe> probes_on(const TopoDS_Shape& shape, int per_side);

double volume_of(const TopoDS_Shape& shape);
int count_of(const TopoDS_Shape& shape, TopAbs_ShapeEnum type);
bool is_valid(const TopoDS_Shape& shape);

}  // namespace thbfit::test
