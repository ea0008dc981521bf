#pragma once

// The objective for heights z_i at scattered sites x_i (docs/method.md):
//
//     sum of w_i (s(x_i) - z_i)^2
//       + integral of lambda(h) * (h^(2m-2) |D^m s|^2 + alpha (s - t)^2 / h^2).
//
// h is the local spacing of the sites, which frees each term from units and density. t is the
// height of their Delaunay triangulation; that term counts only in the gaps of the data.

#include <vector>

#include "fit/compact/observations.hpp"
#include "fit/compact/reference.hpp"
#include "fit/problem.hpp"
#include "points/character.hpp"

namespace thbfit::detail {

class PointTerms : public Observations {
 public:
  PointTerms(const Space& space, const Problem& problem, const Character& character,
             const Workers& workers);

  void prepare(std::span<const int> leaves) override;
  void describe(std::size_t k, int leaf, LeafTerms& terms) const override;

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
  [[nodiscard]] double area_of(int leaf) const;

  const Space& space_;
  const BallTree& tree_;
  const Tolerances& tolerances_;
  const Workers& workers_;
  Character character_;
  /// That of the smoothing where the data is smooth.
  int smooth_order_;
  Reference reference_;
  Buffer<Survey> surveys_;
  std::vector<Sample> gap_samples_;
};

}  // namespace thbfit::detail
