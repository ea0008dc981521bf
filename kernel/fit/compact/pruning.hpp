#pragma once

#include <optional>
#include <vector>

#include "spline/mesh.hpp"

namespace thbfit::detail {

/// Which splits to take back: the last ones on knot lines that few others share. Those cost the
/// most control points for what they give, and were often made before the coarser levels around
/// them were complete.
struct Pruning {
  /// The most splits nearby that may share the line.
  int users = 0;
  /// Only this strip across the longer side is pruned, so that a gain there is not hidden by a loss
  /// elsewhere.
  int strip = 0;
  int strips = 1;
};

/// The splits of a mesh that remain, each after its parent. Empty if all of them would.
std::optional<std::vector<CellIndex>> pruned_splits(const Mesh& mesh, const Pruning& pruning);

}  // namespace thbfit::detail
