#pragma once

// The objective for heights z_i at scattered sites x_i (docs/method.md):
//
//     sum of w_i (s(x_i) - z_i)^2
//       + integral of lambda(h) * (h^(2m-2) |D^m s|^2 + alpha (s - t)^2 / h^2).
//
// h is the local spacing of the sites, which frees each term from units and density. t is the
// height of their Delaunay triangulation; that term counts only in the gaps of the data. Where
// those are wide, samples of a guide (fit/guide/guide.hpp) take its place.
//
// Along a line, the integral of (s - z)^2 is added. Faces give the height everywhere, so its
// integral over them replaces the terms of the points.

#include <optional>
#include <vector>

#include "domain/tin.hpp"
#include "fit/compact/observations.hpp"
#include "fit/guide/guide.hpp"
#include "fit/problem.hpp"
#include "fit/space.hpp"
#include "points/character.hpp"

namespace thbfit::detail {

/// One site from each cell of the finest level that keeps their number within a limit.
std::vector<std::uint32_t> thinned_sites(const Space& space, std::size_t most);

/// The reference surface t of the objective, and the spacing h of the sites, in the gaps of the
/// data. Both come from a Delaunay triangulation. That is built when first needed, on a thinned
/// cloud, and gains detail only where small leaves ask for it.
class Reference {
 public:
  struct Value {
    double height = 0;
    /// The distance to the second nearest site.
    double spacing = 0;
    /// Between the two nearest sites.
    double slope = 0;
    bool is_outside_hull = false;
  };

  /// Distances along y count `stretch` times.
  Reference(const Space& space, const Problem& problem, double stretch)
      : space_(space),
        tolerances_(problem.tolerances),
        beyond_(problem.beyond),
        stretch_(stretch),
        unit_(space.mesh().x().length() / space.mesh().x().cells(finest_level)) {}

  /// Must come before `at` for places in that leaf. Returns false if the sites span no area.
  bool visit(int leaf);
  [[nodiscard]] Value at(Point2 position);

 private:
  [[nodiscard]] Point2 on_lattice(Point2 position) const;
  [[nodiscard]] Point3 vertex_of(const Point3& point) const;
  Tin& triangulation();

  const Space& space_;
  const Tolerances& tolerances_;
  std::span<const Point3> beyond_;
  double stretch_;
  double unit_;
  std::optional<Tin> tin_;
  std::vector<bool> inserted_;
  bool complete_ = false;
};

class HeightTerms : public Observations {
 public:
  HeightTerms(const Space& space, const Problem& problem, const FeatureCells& cells,
              const Character& character, const Guide* guide, const Workers& workers);

  void prepare(std::span<const int> leaves) override;
  void describe(std::size_t k, int leaf, LeafTerms& terms) const override;

  /// From now on, the terms of gaps that are wide for this spacing count as much as sites do.
  /// Returns the leaves that have any, ascending.
  std::vector<int> hold_gaps(double spacing);

  /// lambda(h), as a share of its largest value.
  [[nodiscard]] double smoothing_share(double spacing) const;

 private:
  /// What is known of a leaf before its terms are summed.
  struct Survey {
    std::array<Range, 4> quarters{};
    /// Bit 4 k + m: part m of quarter k lies in a gap. A quarter that is wholly empty has one
    /// sample, and bit 16 + k.
    std::uint32_t gaps = 0;
    /// The mean of h^2, in areas of the leaf.
    double spacing_squared = 0;
    bool is_smooth = false;
    std::size_t first_sample = 0;
    std::size_t sample_count = 0;
  };

  [[nodiscard]] Survey survey(int leaf) const;
  [[nodiscard]] bool is_smooth_on(int leaf) const;
  void sample_gaps(int leaf, Survey& survey);
  void sample_guide(int leaf, Survey& survey);
  void describe_points(const Survey& survey, int leaf, LeafTerms& terms) const;
  void sample(const Feature& own, std::span<const Point3> points, const Frame& frame,
              LeafTerms& terms) const;
  [[nodiscard]] double lambda(double spacing) const;
  [[nodiscard]] double area_of(int leaf) const;

  const Space& space_;
  const FeatureCells& cells_;
  const BallTree& tree_;
  const Tolerances& tolerances_;
  const Workers& workers_;
  Character character_;
  /// That of the smoothing where the data is smooth.
  int smooth_order_;
  const Guide* guide_;
  Reference reference_;
  double held_gap_ = HUGE_VAL;
  Buffer<Survey> surveys_;
  std::vector<Sample> gap_samples_;
};

}  // namespace thbfit::detail
