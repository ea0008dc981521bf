#pragma once

// The parts of a least-squares problem on a THB space, in Eigen's types.

#include <Eigen/SparseCore>

#include "spline/polynomial.hpp"

namespace thbfit::detail {

using Sparse = Eigen::SparseMatrix<double>;

/// From the THB coefficients to those of all B-splines, as `Basis::propagate` does.
Sparse propagation(const Basis& basis, const std::vector<int>& active);

/// The values of the B-splines of a cell at a local position; or, unless `along` is zero, their
/// derivatives along it.
void fill_row(const CellBasis& cell, Point2 position, Point2 along, Eigen::VectorXd& row);

}  // namespace thbfit::detail
