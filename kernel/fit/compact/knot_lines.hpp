#pragma once

#include <cstdint>
#include <unordered_map>

#include "spline/mesh.hpp"

namespace thbfit::detail {

/// Where a mesh has knot lines. A face in CAD is a tensor product, so a line costs a whole row of
/// control points however short it is, and a split along lines that are near costs none.
class KnotLines {
 public:
  /// Catches up with the splits since the last call.
  void update(const Mesh& mesh);
  /// Takes note of a split that is still to come.
  void add(const CellIndex& cell);

  /// The number of new lines that splitting these cells of a level would bring.
  [[nodiscard]] int added_by(int level, const CellRange& cells) const;
  /// The number of splits nearby on the less used of the two lines of a split.
  [[nodiscard]] int fewest_users(const CellIndex& split) const;

 private:
  /// The number of splits on each stretch of a line.
  std::unordered_map<std::uint64_t, int> stretches_;
  int known_cells_ = 0;
};

}  // namespace thbfit::detail
