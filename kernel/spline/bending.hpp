#pragma once

#include "spline/polynomial.hpp"

namespace thbfit::detail {

/// A matrix on the B-splines of one cell, packed row by row.
using LocalMatrix = std::array<double, Polynomial().size() * Polynomial().size()>;

/// The thin-plate energy of a cell's B-splines, as a mean over the cell in its own frame.
void bending_energy(const Mesh& mesh, const Cell& cell, LocalMatrix& matrix);

}  // namespace thbfit::detail
