#pragma once

// Between a basis and the plain values of SurfaceData.

#include <span>

#include "spline/piecewise.hpp"
#include "support/vectors.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// Whether the lines are usable numbers, strictly increasing and between 2 and max_grid + 1.
bool are_valid_breaks(std::span<const double> breaks);

/// The mesh and coefficients of a height field. The domain is left empty.
/// The cells of `first_level` become the first grid; past level 0, the mesh must be uniform and
/// all cells above that level split.
SurfaceData encode(const Basis& basis, std::span<const double> values, int first_level = 0);

/// The same without coefficients.
SurfaceData encode_mesh(const Mesh& mesh, int first_level);

/// What `data` describes. Both throw InputError if it describes no mesh.
Mesh decode_mesh(const SurfaceData& data);
Basis decode_basis(const SurfaceData& data);

/// A height over a plane as x, y and z. The THB coefficients of u and v are the Greville points.
SurfaceData placed(SurfaceData data, const Axes& plane);

Piecewise to_piecewise(const SurfaceData& data);

/// The coefficients of a spline on the mesh of `finer`, which must hold all of its cells.
std::vector<double> coefficients_on(const SurfaceData& finer, const SurfaceData& spline);

}  // namespace thbfit::detail
