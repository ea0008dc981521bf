#pragma once

#include <vector>

#include "fit/compact/guides.hpp"
#include "fit/leaf_errors.hpp"
#include "support/buffer.hpp"

namespace thbfit::detail {

/// Each leaf's share of the normal equations, in the B-splines on that leaf: its data, its guides
/// and a thin-plate term. A share is computed once, and kept until its leaf is split.
///
/// Weights are evened out so that each quarter of a leaf counts about the same, however many
/// sites it holds. That suits a promise on the largest error, and keeps the equations well
/// conditioned whatever the sampling.
///
/// Guides and thin plate ask for no greater change of the last surface than its error nearby
/// warrants. So they shape it on the coarse levels, and fade as the fit improves. On smooth, exact
/// data they would otherwise hold it out of tolerance.
class LeafSystems {
 public:
  /// With no guides, the thin-plate term alone bridges the gaps.
  LeafSystems(const Space& space, const Tolerances& tolerances, Guides* guides,
              const Workers& workers);

  /// Catches up with the splits since the last call. `last` is the last surface on the current
  /// basis, and `errors` are still its errors.
  void update(const Space& space, const std::vector<double>& last, const LeafErrors& errors);

  /// The symmetric matrix of a leaf in the domain, followed by its right-hand side, which is for
  /// heights above `base()`.
  [[nodiscard]] const double* of(int leaf) const { return &store_[slot_[leaf] * stride_]; }
  [[nodiscard]] double base() const { return base_; }

 private:
  struct Task;
  void compute(const Space& space, const std::vector<double>& last, const Task& task,
               std::span<const Guide> guides);

  const Tolerances& tolerances_;
  const Workers& workers_;
  Guides* guides_;
  std::size_t stride_;
  double base_;
  std::vector<std::size_t> slot_;
  std::vector<std::size_t> free_slots_;
  Buffer<double> store_;
};

}  // namespace thbfit::detail
