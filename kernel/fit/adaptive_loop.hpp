#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "fit/leaf_errors.hpp"
#include "fit/problem.hpp"
#include "fit/refinement.hpp"
#include "thbfit/summary.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// Sites count as one place if they are nearer to each other than the resolution. A lone pair
/// is cheap to tell apart, so it gets a finer one than the many pairs along a wall.
struct WallResolution {
  double lone = 0;
  double many = 0;
};

/// A fitting method, as the adaptive loop sees it.
class Fitter {
 public:
  Fitter() = default;
  Fitter(const Fitter&) = delete;
  Fitter& operator=(const Fitter&) = delete;
  virtual ~Fitter() = default;

  /// Improves `values`, which hold the last surface on the current basis, and measures them.
  virtual void fit(const Space& space, std::vector<double>& values, LeafErrors& errors) = 0;

  /// A bound on the last fit's error at the features, in tolerances, and where it is reached.
  [[nodiscard]] virtual std::pair<double, Point3> feature_excess() const { return {}; }

  /// The tolerances have changed in these leaves, which are in ascending order.
  virtual void revise(const std::vector<int>& /*leaves*/) {}

  /// Solves for the wide gaps as if they had sites, on a space that has just grown. A wide
  /// function there may swing far to meet a few sites, and no smaller window could take that back.
  virtual void settle_gaps(const Space& /*space*/, std::vector<double>& /*values*/) {}

  /// The cells to split; none if the limit on levels ends the fit.
  [[nodiscard]] virtual std::vector<CellIndex> refine(const Space& space,
                                                      const std::vector<double>& values,
                                                      const LeafErrors& errors) = 0;

  /// Once the tolerance is met: the cells to split for a truer surface between the sites.
  [[nodiscard]] virtual std::vector<CellIndex> follow(const Space& /*space*/,
                                                      const std::vector<double>& /*values*/) {
    return {};
  }

  /// The method does not try to tell apart sites that are closer than this.
  [[nodiscard]] virtual WallResolution resolution() const = 0;

  /// Records what the method knows of the last fit.
  virtual void describe(const Space& space, Summary& summary) const = 0;
};

struct Fit {
  /// Without its domain.
  SurfaceData surface;
  Summary summary;
};

/// A fit that grows slowly is handed over only at so many times the size.
inline constexpr std::size_t slow_hand_over = 2;

struct LoopSettings {
  std::size_t max_coefficients = 0;
  /// As in `Options`.
  double within = 100;
  /// Those of earlier fits to the same points, which this one adds to.
  FeatureMarks* marks = nullptr;
  /// A fit that is still growing fast ends at the split that takes it past so many coefficients.
  std::size_t hand_over_size = SIZE_MAX;
  /// Only so many sites are examined for spikes, the hardest first.
  std::size_t most_examined = 500;
  /// As in `Limits`.
  std::size_t expected_per_split = functions_per_split;
};

/// The best round of a fit, or else the spline that it hands over.
struct Adapted {
  /// Empty if the basis is still that of the space.
  std::optional<Basis> earlier;
  std::vector<double> values;
  Summary summary;
  bool is_outgrown = false;
  /// As `Fitter::feature_excess`.
  double feature_excess = 0;
  Point3 feature_peak{};
};

/// Fits, measures and refines until the tolerance holds wherever it can or a limit is reached.
/// `values` are propagated, or empty if there is no spline to start from.
Adapted fit_adaptively(Problem& problem, Space& space, Fitter& fitter, const LoopSettings& settings,
                       std::vector<double> values, const Workers& workers);

/// Gives a summary the errors of its best step, and what follows from them.
void record_errors(const Problem& problem, const Errors& errors, double feature_excess,
                   const Point3& feature_peak, Summary& summary);

/// Adds conflicts to a list, which has each place once, the widest first.
void merge_conflicts(std::span<const Conflict> conflicts, std::vector<Conflict>& all);

/// Finds the finest level that is complete in the domain, and completes it outside, so that it can
/// be the first grid. The steps of the summary then count from there.
int drop_full_levels(Basis& basis, std::vector<double>& values, Summary& summary);

/// Names what is odd about the points as a whole.
void describe_points(const Problem& problem, const Mesh& mesh, Summary& summary);

/// With the cells of `first_level` as its first grid.
Fit encode_fit(const Basis& basis, std::span<const double> values, int first_level,
               Summary summary);

}  // namespace thbfit::detail
