#pragma once

// The one problem of the compact method, on a given spline space (docs/method.md):
//
//     minimise  Q(c) + sum over j of cap_j * max(|f_j(c) - target_j| - tolerance_j, 0).
//
// Q is the quadratic of objective.hpp. The second term is an exact penalty: where the constraints
// can be met with multipliers below their caps, this is the minimiser of Q subject to them. Where
// they cannot, the problem still has a solution, and the constraints that it leaves unmet show
// where the space is too small.
//
// The solver is block coordinate descent. Each block holds the coefficients that are off and their
// neighbours, so after a local refinement the work is local. subproblem.hpp solves a block.

#include "fit/compact/subproblem.hpp"

namespace thbfit::detail {

class Solver {
 public:
  /// The basis must outlive this object.
  Solver(const Basis& basis, int components, const Workers& workers)
      : basis_(basis),
        workers_(workers),
        objective_(basis, components, workers),
        matrix_(objective_, workers),
        working_set_(basis.local_size()) {}

  /// Catches up with the splits since the last call, which drops the constraints on those cells.
  /// So it does with the `stale` leaves, whose terms have changed.
  void update(Observations& observations, Coefficients spline, std::span<const int> stale = {});

  void impose(const Constraints& constraints, Coefficients spline);
  template <class Drop>
  void release_if(const Drop& drop) {
    working_set_.erase_if(drop);
  }

  /// Solves one block. The spline must be as the last call left it, but for prolongation. Returns
  /// whether it is now known to be the minimiser, to that accuracy; if not, call again.
  [[nodiscard]] bool improve(const Accuracy& accuracy, Coefficients spline);

  [[nodiscard]] std::span<const Multiplier> multipliers() const {
    return working_set_.multipliers();
  }

 private:
  template <class Factor>
  [[nodiscard]] std::vector<double> gathered(std::vector<double> sums, const Factor& factor) const;
  [[nodiscard]] std::vector<double> unsettled_marks(const Accuracy& accuracy) const;
  [[nodiscard]] std::pair<Gradient, std::vector<double>> survey(const Accuracy& accuracy) const;
  void gather(std::vector<double>& sums) const;
  void add_ring(std::vector<double>& marks) const;
  [[nodiscard]] std::vector<int> next_block(const Gradient& gradient, std::vector<double> marks,
                                            const Accuracy& accuracy, int rings) const;

  const Basis& basis_;
  const Workers& workers_;
  Objective objective_;
  Restriction matrix_;
  WorkingSet working_set_;
  /// The number solved since the last update.
  int blocks_ = 0;
  /// Those in the domain, in spatial order.
  std::vector<int> leaves_;
  std::vector<int> families_;
  std::vector<int> live_;
  std::vector<int> passive_;
};

}  // namespace thbfit::detail
