#pragma once

#include <vector>

#include "fit/compact/knot_lines.hpp"
#include "fit/compact/working_set.hpp"
#include "fit/leaf_errors.hpp"

namespace thbfit::detail {

/// Finds the sites whose tolerance a spline breaks, as constraints. Few sites decide the surface,
/// so the solver is given only these, and is asked again until there are no more.
class PointConstraints {
 public:
  /// A constraint is this share of its site's tolerance. The rest is the solver's margin.
  static constexpr double share = 0.98;

  PointConstraints(const Space& space, const Tolerances& tolerances, const KnotLines& lines,
                   const Workers& workers)
      : space_(space), tolerances_(tolerances), lines_(lines), workers_(workers) {}

  /// The worst few in each leaf that are not imposed yet. The key of each is its site. `errors`
  /// must be those of `values`.
  [[nodiscard]] Constraints violated(std::span<const Multiplier> imposed,
                                     const std::vector<double>& values, const LeafErrors& errors);

  /// Whether a leaf is so far off that no constraint could help.
  [[nodiscard]] bool is_hopeless(int leaf, const LeafErrors& errors) const;

 private:
  [[nodiscard]] double reach_in(int leaf) const;
  void search(int leaf, const std::vector<double>& values, Constraints& found) const;

  const Space& space_;
  const Tolerances& tolerances_;
  const KnotLines& lines_;
  const Workers& workers_;
  std::vector<bool> is_imposed_;
};

}  // namespace thbfit::detail
