#pragma once

#include <vector>

#include "fit/compact/working_set.hpp"
#include "fit/feature_errors.hpp"
#include "fit/leaf_errors.hpp"

namespace thbfit::detail {

/// A line or a face is a continuum of constraints. This is the exchange method: it finds where the
/// spline is furthest off, and gives the solver those places, until there are no more.
class FeatureConstraints {
 public:
  /// A constraint is this share of its feature's tolerance. The rest is the solver's margin, and
  /// room for the error to rise between constraints.
  static constexpr double share = 0.96;

  FeatureConstraints(const Space& space, const FeatureCells& cells, const Workers& workers)
      : space_(space), cells_(cells), workers_(workers), first_key_(space.cloud().size()) {}

  /// Measures the leaves that are new, or on which `errors` has just seen the spline change.
  void update(const std::vector<double>& values, const LeafErrors& errors);

  /// Zero where a cell has no features.
  [[nodiscard]] double excess(int cell) const {
    return cell >= std::ssize(errors_) || cells_.in(cell).empty() ? 0 : errors_[cell].excess;
  }
  [[nodiscard]] const Peak& worst(int leaf) const { return errors_[leaf].worst(); }
  /// The leaf with the largest excess.
  [[nodiscard]] int worst_leaf() const { return worst_leaf_; }
  /// The largest excess and its place. Bounds count only if they are broken.
  [[nodiscard]] std::pair<double, Point3> largest_error() const;
  /// Whether a leaf is so far off its data that no constraint could help.
  [[nodiscard]] bool is_hopeless(int leaf) const;

  /// Adds the peaks that the constraints imposed do not hold yet.
  void add_violated(std::span<const Multiplier> imposed, Constraints& found);

  [[nodiscard]] bool owns(const Constraint& constraint) const {
    return constraint.key >= first_key_ && constraint.key - first_key_ < imposed_.size();
  }
  /// These two are for its own constraints.
  [[nodiscard]] Point2 place_of(const Constraint& constraint) const {
    return site_of(imposed_[constraint.key - first_key_].place);
  }
  /// Whether a bound on one side has come to hold the surface from the other.
  [[nodiscard]] bool is_outdated(const Multiplier& m) const;

 private:
  const Space& space_;
  const FeatureCells& cells_;
  const Workers& workers_;
  std::vector<FeatureErrors> errors_;
  int worst_leaf_ = 0;
  /// Keys count on from those of the sites.
  std::uint32_t first_key_;
  std::vector<Peak> imposed_;
};

}  // namespace thbfit::detail
