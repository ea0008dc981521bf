#pragma once

#include <array>
#include <span>
#include <vector>

#include "fit/compact/marking.hpp"
#include "fit/compact/observations.hpp"
#include "fit/features.hpp"
#include "fit/leaf_errors.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

/// A place on a feature, local to the mesh, and the error there in tolerances.
struct Peak {
  Point3 place;
  int feature = -1;
  /// Positive where the surface lies above.
  double error = 0;
};

struct FeatureErrors {
  /// Near the tolerance, the bound exceeds the largest peak by at most this.
  static constexpr double precision = 0.01;

  /// No error is larger than this many tolerances.
  double excess = 0;
  /// Below this, that bound may be loose.
  double enough = 0;
  /// The largest found in each quarter of the leaf.
  std::array<Peak, 4> peaks{};
  /// The same for lines and faces alone: the bound, and the place of the largest found.
  double data_excess = 0;
  Point3 data_peak;

  [[nodiscard]] const Peak& worst() const {
    return *std::ranges::max_element(peaks, {}, [](const Peak& p) { return std::abs(p.error); });
  }
};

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

/// Constraints that keep the surface within a range of heights, at a lattice of nodes on each leaf.
class Bounds {
 public:
  /// In that area, the surface may pass `low` and `high` by `margin`. Where it goes further, it is
  /// held to half of that, which leaves some slack for the places between the nodes.
  Bounds(const Box& area, double low, double high, double margin)
      : area_(area),
        middle_((low + high) / 2),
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

  Box area_;
  double middle_;
  double half_;
  double held_;
};

}  // namespace thbfit::detail
