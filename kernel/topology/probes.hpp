#pragma once

// Lattices of sites at which an offset is fitted and checked.

#include "domain/polygons.hpp"
#include "spline/mesh.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {

inline Box box_of(const Mesh& mesh, int leaf) {
  const Box box = mesh.box(leaf);
  return {box.min + mesh.origin(), box.max + mesh.origin()};
}

inline Ring lattice_in(const Box& box, int side) {
  Ring sites;
  for (int j = 0; j < side; ++j) {
    for (int i = 0; i < side; ++i) {
      sites.push_back(box.min +
                      Point2{(i + 0.5) / side * box.width(), (j + 0.5) / side * box.height()});
    }
  }
  return sites;
}

/// Calls `visit(leaf, site)` on a lattice in each leaf.
template <class Visit>
void for_each_probe(const Mesh& mesh, int side, const Visit& visit) {
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf()) continue;
    for (const Point2 site : lattice_in(box_of(mesh, leaf), side)) visit(leaf, site);
  }
}

}  // namespace thbfit::detail
