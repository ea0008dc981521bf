#pragma once

// Plain least squares on a small THB space, by one sparse Cholesky factorisation:
//
//     minimise  sum of weight * |D s(site) - value|^2  +  sum over leaves of lambda * mean |D^3
//     s|^2
//
// where each D is the value or a first derivative. Third derivatives leave curvature free, so the
// surface carries it on to the rim and beyond, where a thin plate would flatten out. They are taken
// in the frame of their leaf, so finer leaves are smoothed over shorter distances.

#include <span>

#include "domain/region.hpp"
#include "spline/basis.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

struct Condition {
  /// In the coordinates of the data.
  Point2 site;
  /// A height field takes z alone.
  Point3 value;
  double weight = 1;
  /// If not zero, the value is that of the derivative along this vector.
  Point2 along{};
};

struct Smoothing {
  /// The sum of lambda over the mesh, which the leaves share by their areas.
  double weight = 0;
  /// In place of that, it is the lambda of every leaf.
  bool is_for_each_leaf = false;
};

/// The result has no domain. Its coefficients are not finite if the conditions are too few.
SurfaceData least_squares(const Basis& basis, int components, std::span<const Condition> conditions,
                          Smoothing smoothing);

/// Gives a new spline the boundary of another, whose domain is the region, and flags its cells.
void trim_like(const SurfaceData& other, const Region& region, SurfaceData& spline);

/// Splits a cell and its neighbours, which a finer function on it needs too.
void split_around(Basis& basis, Cell cell);

}  // namespace thbfit::detail
