#pragma once

// The curved edges of a quilt. Its topology comes from their chords, as that of any polygon does;
// then each run of chords between two junctions becomes one edge.

#include <optional>
#include <span>

#include "patches/lifter.hpp"

namespace thbfit::detail {

/// The stretch of a curve between two parameters.
struct Arc {
  const Curve* curve = nullptr;
  double from = 0;
  double to = 0;
};

/// The faces and edges of a quilt, in the plane and local to the mesh, before they are lifted.
struct FlatQuilt {
  Quilt quilt;
  /// For each vertex.
  std::vector<Point2> places;
  /// Empty, or for each edge; without a curve where that is straight.
  std::vector<Arc> arcs{};
};

/// Replaces the chords of the curves, which must be `with_extremes` and outlive the quilt.
void join_chords(std::span<const Curve> curves, double resolution, FlatQuilt& flat);

/// Few nodes with which a cubic follows an arc, and its image under each lifter to within `gap`.
Curve nodes_for(const Arc& arc, std::span<const Lifter* const> lifters, double gap);

/// The knots, poles and trace of an edge with these nodes.
void lift_arc(const Curve& curve, const Lifter& lifter, Quilt::Edge& edge);

}  // namespace thbfit::detail
