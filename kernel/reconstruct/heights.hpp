#pragma once

#include "reconstruct/job.hpp"

namespace thbfit::detail {

/// A height field on any domain, with outliers and validation, for options that are valid.
Reconstruction fit_heights(std::span<const Point3> points, const Options& options,
                           const Groundwork& groundwork, const Workers& workers,
                           Reporter& reporter);

/// The same on a domain that is settled, for points that have been checked and have these bounds.
Reconstruction fit_heights_on(std::vector<Polygon> domain, std::span<const Point3> points,
                              const Box& bounds, const Options& options,
                              const Groundwork& groundwork, const Workers& workers,
                              Reporter& reporter);

/// The common tolerance: as given, or else chosen from all such points.
double tolerance_for(std::span<const Point3> points, const Box& bounds, const Options& options,
                     const Workers& workers, Reporter& reporter);

}  // namespace thbfit::detail
