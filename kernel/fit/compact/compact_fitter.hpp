#pragma once

#include "fit/compact/leaf_systems.hpp"
#include "fit/compact/projection.hpp"
#include "fit/fitter.hpp"
#include "fit/problem.hpp"

namespace thbfit::detail {

/// The compact method. Each round takes the least-squares spline of the whole space, held by
/// guides in the gaps, and projects it into the tolerance. Only where that fails is the space
/// refined, by one small block of cells at a time.
class CompactFitter : public Fitter {
 public:
  struct Settings {
    int max_levels = 1;
    /// The points lie near a plane, which should go on through the gaps.
    bool flat = false;
    /// The points are so smooth that the surface itself is the better guide deep in a gap.
    bool smooth = false;
    /// No least squares: the spline that is projected is zero.
    bool is_correction = false;
  };

  CompactFitter(const Space& space, const Problem& problem, Settings settings,
                const Workers& workers);

  void fit(const Space& space, std::vector<double>& values, LeafErrors& errors) override;
  [[nodiscard]] std::vector<CellIndex> refine(const Space& space,
                                              const LeafErrors& errors) override;
  [[nodiscard]] std::vector<CellIndex> polish(const Space& space,
                                              const LeafErrors& errors) override;
  [[nodiscard]] Walls::Resolution resolution() const override;
  void describe(const Space& space, Summary& summary) const override;

 private:
  const Tolerances& tolerances_;
  const Workers& workers_;
  int max_levels_;
  double spacing_;
  double finest_cell_;
  Guides guides_;
  LeafSystems systems_;
  Projection projection_;
  /// The least-squares spline.
  std::vector<double> smooth_;
  bool is_first_ = true;
  bool is_correction_;
  bool is_polished_;
};

}  // namespace thbfit::detail
