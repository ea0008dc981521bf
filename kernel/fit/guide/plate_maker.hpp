#pragma once

// The mesh and the terms of the plate, from the triangulation of the sites.

#include "domain/box_index.hpp"
#include "domain/tin.hpp"
#include "fit/guide/plate.hpp"
#include "fit/problem.hpp"
#include "spline/piecewise.hpp"

namespace thbfit::detail {

/// A place in a gap that the fit is to pass near.
struct GuideProbe {
  Point3 point;
  double slack = 0;
  /// No smaller leaf could do better.
  double finest = 0;
};

class PlateMaker {
 public:
  /// The problem is ordered for `survey`, and `slope` is the mean between its sites. The arguments
  /// must outlive this object.
  PlateMaker(const Problem& problem, const Mesh& survey, const Region& region, Tin& tin,
             double slope, const Workers& workers);

  /// Lets the grain follow the sides of the domain, and the breaklines.
  void add_banks(const Region& region);

  /// Empty if the equations have no solution.
  std::optional<Piecewise> run();

  /// The samples that the lines have added.
  [[nodiscard]] std::span<const Point3> on_lines() const { return on_lines_; }
  /// Their heights are yet to be set.
  [[nodiscard]] std::vector<GuideProbe> probes() const;

 private:
  [[nodiscard]] const Mesh& mesh() const { return space_.mesh(); }
  [[nodiscard]] bool is_open(int cell) const {
    return mesh()[cell].is_leaf() && mesh()[cell].inside;
  }
  /// Whether it has several sites, and they are not level.
  [[nodiscard]] bool is_crowded(int leaf) const;
  [[nodiscard]] Point2 bank_at(Point2 position) const;
  /// That which most leaves lie in. There are few leaves in a wide void.
  [[nodiscard]] double usual_gap();
  /// Of the leaves that are new.
  void find_grain(const GrainField& field);
  /// Splits each leaf that is larger than it should be, level by level, while the limit allows.
  void refine(const std::function<double(int)>& size_for);
  void add_samples(int leaf, double gap);

  const Problem& problem_;
  Tin& tin_;
  double slope_;
  const Workers& workers_;
  Space space_;
  FeatureCells lines_;
  std::vector<std::array<Point2, 2>> banks_;
  BoxIndex bank_index_{{}};
  std::vector<Point3> on_lines_;
  /// For each cell.
  std::vector<PlateLeaf> leaves_;
};

}  // namespace thbfit::detail
