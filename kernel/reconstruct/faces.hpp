#pragma once

#include "reconstruct/job.hpp"

namespace thbfit::detail {

/// A height field that follows every triangle, in pieces if that is smaller. The points must
/// include the lines' vertices.
Reconstruction fit_faces(std::span<const Point3> points, const Options& options,
                         const Workers& workers, Reporter& reporter);

}  // namespace thbfit::detail
