#pragma once

// What meshes take from CGAL, on plain arrays.

#include "mesh/halfedge_mesh.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// An advancing-front reconstruction on distinct points that are not coplanar. A triangle's edge is
/// no longer than the greater `reach` of its ends, and it does not stand across the `normals` of
/// its corners, as a lid on the open end of a thin shape would; or if those are oriented, join
/// opposite ones. The triangles are not oriented.
std::vector<Corners> reconstruct_triangles(std::span<const Point3> points,
                                           std::span<const Point3> normals,
                                           std::span<const double> reach, bool are_oriented,
                                           const Workers& workers);

/// Orients triangles alike, and gives a vertex a twin wherever they are no manifold. `labels` has
/// one for each vertex, and gains those of the twins.
void make_manifold(std::vector<std::uint32_t>& labels, std::vector<Corners>& triangles);

/// Triangles that span a loop with the least dihedral angles, as positions in it. They run the
/// other way round than it does. Empty if there are none.
std::vector<Corners> span_loop(std::span<const Point3> loop);

/// Some pairs of triangles that cut through each other, or none if there is no such pair.
std::vector<std::pair<std::size_t, std::size_t>> crossing_pairs(std::span<const Point3> points,
                                                                std::span<const Corners> triangles);

/// The union of closed meshes that face out of their material, as one mesh or several. Vertices
/// within `slack` of the planes of some triangles are first put exactly on those. Solids stay apart
/// if one cuts through itself where they meet, or if their union would touch itself.
std::vector<HalfedgeMesh> united(std::span<const HalfedgeMesh> solids,
                                 std::span<const std::array<Point3, 3>> planes, double slack,
                                 const Workers& workers);

/// The sheet with about this many triangles, by Lindstrom and Turk's edge collapses, which keep its
/// volume, its creases and its topology. The result has no sources.
HalfedgeMesh decimated(HalfedgeMesh sheet, std::size_t triangles, const Workers& workers);

}  // namespace thbfit::detail
