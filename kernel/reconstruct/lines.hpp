#pragma once

#include "reconstruct/job.hpp"

namespace thbfit::detail {

/// A height field that follows `options.lines`, and `options.boundary_z` along its boundary. The
/// points must include the lines' vertices.
Reconstruction fit_lines(std::span<const Point3> points, const Options& options,
                         const Workers& workers, Reporter& reporter);

/// Lines and points that are nearer to each other than this are at one place.
double reach_for(const Box& bounds, std::size_t points, double tolerance);

/// Adds places where the input contradicts itself, and so makes the fit a miss.
void add_conflicts(std::vector<Conflict> conflicts, Reconstruction& result);

/// Whether the lines hold a wall or a kerb, beside which one smooth surface would ring.
bool lines_make_walls(std::span<const Point3> points, const Options& options,
                      const Workers& workers, Reporter& reporter);

}  // namespace thbfit::detail
