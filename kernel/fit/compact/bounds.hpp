#pragma once

#include <span>
#include <vector>

#include "fit/compact/working_set.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

/// Constraints that keep the surface within a range of heights, at a lattice of nodes on each leaf.
class Bounds {
 public:
  /// The surface may pass `low` and `high` by `margin`. Where it goes further, it is held to half
  /// of that, which leaves some slack for the places between the nodes.
  Bounds(double low, double high, double margin)
      : middle_((low + high) / 2),
        half_(((high - low) / 2) + margin),
        held_(half_ - (margin / 2)) {}

  /// Whether a constraint is one of these, and not that of a site.
  [[nodiscard]] static bool owns(const Constraint& constraint) {
    return constraint.key >= first_key;
  }

  /// Adds the worst node of each leaf that is out of range, and is not imposed yet.
  void add_violated(const Space& space, const std::vector<double>& values,
                    std::span<const Multiplier> imposed, Constraints& found) const;

 private:
  static constexpr int side = 5;
  static constexpr std::uint32_t first_key = UINT32_MAX - (side * side);

  double middle_;
  double half_;
  double held_;
};

}  // namespace thbfit::detail
