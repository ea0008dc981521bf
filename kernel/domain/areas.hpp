#pragma once

// Connected areas of a triangulation and their boundaries.

#include <vector>

#include "domain/triangulation.hpp"

namespace thbfit::detail {

/// The area that each triangle belongs to, or -1.
struct Areas {
  std::vector<int> of_triangle;
  int count = 0;
};

/// Groups the triangles of positive winding that are joined by sides. With `stop_at_constraints`,
/// a constrained side joins nothing.
Areas find_areas(const Triangulation& mesh, bool stop_at_constraints);

/// A closed chain of vertex numbers, none of which repeats.
using Loop = std::vector<int>;

/// The loops around each area, which lies to their left. The outer loop comes first.
std::vector<std::vector<Loop>> trace_loops(const Triangulation& mesh, const Areas& areas);

/// The triangles of positive winding as polygons, in an order that depends on their shape alone.
std::vector<Polygon> to_polygons(const Triangulation& mesh);

}  // namespace thbfit::detail
