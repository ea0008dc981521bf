#pragma once

#include <utility>
#include <vector>

#include "fit/leaf_errors.hpp"
#include "fit/space.hpp"
#include "points/walls.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// A fitting method, as the adaptive loop sees it.
class Fitter {
 public:
  Fitter() = default;
  Fitter(const Fitter&) = delete;
  Fitter(Fitter&&) = delete;
  Fitter& operator=(const Fitter&) = delete;
  Fitter& operator=(Fitter&&) = delete;
  virtual ~Fitter() = default;

  /// Improves `values`, which hold the last surface on the current basis, and measures them.
  virtual void fit(const Space& space, std::vector<double>& values, LeafErrors& errors) = 0;

  /// A bound on the last fit's error at the features, in tolerances, and where it is reached.
  [[nodiscard]] virtual std::pair<double, Point3> feature_excess() const { return {}; }

  /// The tolerances have changed in these leaves, which are in ascending order.
  virtual void revise(const std::vector<int>& /*leaves*/) {}

  /// The cells to split; none if the limit on levels ends the fit.
  [[nodiscard]] virtual std::vector<CellIndex> refine(const Space& space,
                                                      const std::vector<double>& values,
                                                      const LeafErrors& errors) = 0;

  /// The method does not try to tell apart sites that are closer than this.
  [[nodiscard]] virtual Walls::Resolution resolution() const = 0;

  /// Records what the method knows of the last fit.
  virtual void describe(const Space& space, Summary& summary) const = 0;
};

}  // namespace thbfit::detail
