#pragma once

#include "reconstruct/job.hpp"

namespace thbfit::detail {

/// A height field on any domain, with outliers and validation, for options that are valid.
Reconstruction fit_heights(std::span<const Point3> points, const Options& options,
                           const Groundwork& groundwork, const Workers& workers,
                           Reporter& reporter);

}  // namespace thbfit::detail
