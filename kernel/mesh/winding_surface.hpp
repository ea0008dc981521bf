#pragma once

// A closed mesh near points that are too sparse or too noisy to be joined: a level of their winding
// number (Barill and others, 2018). Each point is a dipole. The dipoles are found by the iteration
// of Lin, Shi and Liu (2024), in which they make the number 1/2 at the points, and follow its
// gradient.

#include "mesh/halfedge_mesh.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// The time is quadratic, so the points must be a few thousand. `normals` is empty, or has one for
/// each that faces out, or each that faces in. What lies within `blur` is not told apart. The
/// result has no sources, and no faces if the points enclose nothing.
HalfedgeMesh winding_surface(std::span<const Point3> points, std::span<const Point3> normals,
                             double blur, const Workers& workers);

}  // namespace thbfit::detail
