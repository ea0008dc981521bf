#pragma once

namespace thbfit::detail {

/// In a STEP file, a face takes as much room as this many control points.
inline constexpr double face_cost = 150;

}  // namespace thbfit::detail
