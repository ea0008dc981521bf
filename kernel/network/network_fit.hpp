#pragma once

// Fits all patches of a network at once, on THB spaces that are refined where they fall short:
//
//     minimise  sum over samples of |s - model|^2  +  sum over points of w |s - point|^2
//               +  sum along seams of (depth of the cells * angle across the seam)^2
//
// The samples keep their parameters, and the model has no fold-over, so refinement leads towards a
// surface that has none. Errors are distances in space. A cell is split if it misses a sample or a
// point, folds over, cuts through another, or has a G1 error at a seam.

#include "network/patch_model.hpp"
#include "support/workers.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

struct NetworkTask {
  std::span<const Point3> points;
  /// One for each point.
  std::span<const double> tolerances;
  /// For the model. Its slack and `sample_slack` come on top.
  double tolerance = 0;
  double sample_slack = 0;
  /// Beside a point, which has 1.
  double sample_weight = 1;
  /// The share of the points that may miss.
  double spared = 0;
  bool rejects_spikes = false;
  int degree = 3;
  int max_levels = 0;
  bool is_level_limit_given = false;
  std::size_t max_coefficients = 0;
};

/// Empty if the equations have no solution. The summary's `outliers` are positions in the task's
/// points.
std::optional<Reconstruction> fit_network(const PatchModel& model, const NetworkTask& task,
                                          const Workers& workers);

}  // namespace thbfit::detail
