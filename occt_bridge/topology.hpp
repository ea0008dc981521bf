#pragma once

#include <TopoDS_Edge.hxx>
#include <TopoDS_Face.hxx>
#include <TopoDS_Vertex.hxx>
#include <vector>

#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// The vertices, edges and faces of a quilt, in its order, and the shape that they make.
struct Topology {
  double tolerance = 0;
  std::vector<TopoDS_Vertex> vertices;
  std::vector<TopoDS_Edge> edges;
  /// Each is oriented as in the shape.
  std::vector<TopoDS_Face> faces;
  TopoDS_Shape shape;
};

Topology make_topology(const Quilt& quilt, const Monitor& monitor);

/// For each part of a quilt with a base, its walls and that base. They face outward if the base
/// lies below.
std::vector<std::vector<TopoDS_Face>> walls_and_bases(const Quilt& quilt, double base,
                                                      const Topology& topology);

/// OpenCASCADE projects an edge onto its plane anew at each use, unless the result is stored. Its
/// writers use every edge of a face once for each other edge.
void store_traces_on_planes(const TopoDS_Shape& shape);

}  // namespace thbfit::detail
