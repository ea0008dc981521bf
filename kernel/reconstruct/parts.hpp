#pragma once

#include "fit/reporter.hpp"
#include "support/workers.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

/// Fits a scan as one sheet where that works, and else as a network of patches, for options that
/// are valid and give no parameters.
Reconstruction fit_part(std::span<const Point3> points, const Options& options,
                        const Workers& workers, Reporter& reporter);

}  // namespace thbfit::detail
