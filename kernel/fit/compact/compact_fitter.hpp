#pragma once

#include <optional>
#include <vector>

#include "fit/adaptive_loop.hpp"
#include "fit/compact/constraints.hpp"
#include "fit/compact/solver.hpp"
#include "fit/compact/terms.hpp"
#include "fit/problem.hpp"

namespace thbfit::detail {

struct CompactSettings {
  int max_levels = 1;
  Character character;
  /// The usual distance between the sites of the whole survey.
  double spacing = 0;
  /// Sites count as a wall only where the finest cells cannot tell them apart.
  bool meets_close_pairs = false;
};

/// The compact method. On each space it solves the problem of solver.hpp, with the objective of
/// terms.hpp, and a constraint for each site and each place of a feature. It refines only where the
/// solution leaves a constraint unmet, by one small block of cells at a time.
class CompactFitter : public Fitter {
 public:
  struct Scope {
    /// It may be null.
    const Guide* guide = nullptr;
    /// That of a window, in ticks. Its fit starts from the values that it is given.
    std::optional<CellRange> core{};
  };

  /// The space, the problem and the workers must outlive this object.
  CompactFitter(const Space& space, const Problem& problem, const CompactSettings& settings,
                const Scope& scope, const Workers& workers);

  void fit(const Space& space, std::vector<double>& values, LeafErrors& errors) override;
  [[nodiscard]] std::pair<double, Point3> feature_excess() const override;
  void settle_gaps(const Space& space, std::vector<double>& values) override;
  void revise(const std::vector<int>& leaves) override { stale_ = leaves; }
  [[nodiscard]] std::vector<CellIndex> refine(const Space& space, const std::vector<double>& values,
                                              const LeafErrors& errors) override;
  [[nodiscard]] std::vector<CellIndex> follow(const Space& space,
                                              const std::vector<double>& values) override;
  [[nodiscard]] WallResolution resolution() const override;
  void describe(const Space& space, Summary& summary) const override;

 private:
  [[nodiscard]] double excess(const LeafErrors& errors) const {
    return std::max(errors.total().excess, features_.excess(features_.worst_leaf()));
  }
  [[nodiscard]] bool is_unmet(const Multiplier& m) const;
  [[nodiscard]] bool is_outdated(const Multiplier& m) const;
  [[nodiscard]] int passes_for(const Space& space, const LeafErrors& errors) const;
  [[nodiscard]] Accuracy accuracy(const Space& space, const LeafErrors& errors) const;

  const Tolerances& tolerances_;
  CompactSettings settings_;
  const Guide* guide_;
  Point2 origin_;
  double finest_cell_;
  KnotLines lines_;
  std::optional<Bounds> bounds_;
  FeatureCells cells_;
  HeightTerms terms_;
  PointConstraints constraints_;
  FeatureConstraints features_;
  Solver solver_;
  std::vector<int> stale_;
  bool is_first_;
  bool is_solved_ = true;
};

}  // namespace thbfit::detail
