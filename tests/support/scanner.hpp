#pragma once

// What a scanner would make of a part.

#include "support/random_part.hpp"

namespace thbfit::test {

struct ScannedMesh {
  std::vector<std::array<double, 3>> points;
  /// None for a cloud.
  std::vector<std::array<std::uint32_t, 3>> triangles{};
};

/// Of the box round some facets.
double diagonal_of(const std::vector<StlFacet>& facets);

/// So many random points on the facets, with Gaussian noise in each coordinate.
ScannedMesh scan_points(const std::vector<StlFacet>& facets, int count, double noise);

/// A mesh of about so many vertices on closed facets, with that noise. It is a surface net that has
/// been smoothed once, so its edges are rounded over two spacings.
ScannedMesh scan_mesh(const std::vector<StlFacet>& facets, int count, double noise);

void write_obj(const ScannedMesh& mesh, const std::filesystem::path& path);

}  // namespace thbfit::test
