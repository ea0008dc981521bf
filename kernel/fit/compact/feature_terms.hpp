#pragma once

// The objective with lines or faces (docs/method.md). Along a line, the integral of (s - z)^2 is
// added to the terms of the points. Faces give the height everywhere, so its integral over them
// replaces those terms.

#include "fit/compact/observations.hpp"
#include "fit/features.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

class FeatureTerms : public Observations {
 public:
  /// `tolerance` is the common one.
  FeatureTerms(const Space& space, const FeatureCells& cells, Observations& points,
               double tolerance)
      : space_(space), cells_(cells), points_(points), tolerance_(tolerance) {}

  void prepare(std::span<const int> leaves) override;
  void describe(std::size_t k, int leaf, LeafTerms& terms) const override;

 private:
  void sample(int feature, const Box& quarter, const Frame& frame, LeafTerms& terms) const;

  const Space& space_;
  const FeatureCells& cells_;
  Observations& points_;
  double tolerance_;
};

}  // namespace thbfit::detail
