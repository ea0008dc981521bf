#pragma once

// The method of multipliers (Rockafellar 1976) on some of the coefficients, with the others fixed.
//
// For fixed multipliers y, the augmented Lagrangian
//
//     Q(c) + sum over j of psi_j(f_j(c) - target_j + y_j / rho_j)
//
// is convex, piecewise quadratic and once differentiable; psi' is `penalty_slope`. It is minimised
// by preconditioned conjugate gradients (Polak and Ribiere) with a line search, so that
// constraints may come and go from step to step. Whenever the gradient is small beside the change
// in the multipliers that is due, those are set to psi' (after Eckstein and Silva 2013). A point
// where neither moves meets the optimality conditions of the problem in solver.hpp.
//
// The preconditioner starts as the diagonal, which is all that well-sampled data needs. Once the
// steps have cost as much as a factorisation would, it becomes the Cholesky factor of the current
// Hessian, and the steps become Newton's. So no problem costs over twice what the better one would.

#include "fit/compact/observations.hpp"
#include "fit/compact/restriction.hpp"

namespace thbfit::detail {

/// When a solution is good enough, in the unit of the spline's values.
struct Accuracy {
  /// The most by which the next step may move a coefficient.
  double step = 0;
  /// The most by which a Jacobi step may. That understates the error of an ill-conditioned problem,
  /// so it should be less. With 0, the solver factorises at once.
  double jacobi_step = 0;
  /// The most by which a constraint may be off its bound, as a share of its tolerance.
  double share = 0;
};

/// For each component, the residual (minus the gradient) at each live function; and the diagonal.
struct Gradient {
  std::vector<std::vector<double>> residuals;
  std::vector<double> diagonal;
};

struct Solution {
  /// Not if the steps ran out, or so few unknowns are off that a smaller subproblem should go on.
  bool is_solved = false;
  /// The move of each entry of the restriction, one component after the other.
  std::vector<double> change;
};

/// Minimises over the unknowns of `matrix`, and gives the working set its new errors and
/// multipliers.
Solution solve_subproblem(Restriction& matrix, const Gradient& gradient, const Accuracy& accuracy,
                          const Workers& workers, WorkingSet& working_set);

}  // namespace thbfit::detail
