#pragma once

// Which sites may miss the tolerance, when only a share of the points must meet it.
//
// The cloud is in spatial order, so a run of consecutive sites is a neighbourhood. Each run may
// give up its share of its own points, and no more. It gives up those furthest from the current
// surface, unless the misses have structure: then they are the surface's fault, not the points'.

#include <span>
#include <vector>

#include "fit/miss_structure.hpp"
#include "fit/space.hpp"

namespace thbfit::detail {

class Allowance {
 public:
  /// `within` is a percentage below 100. The problem and the marks must outlive this object.
  Allowance(Problem& problem, double within, FeatureMarks& marks, const Workers& workers);

  /// Chooses anew the sites to waive, around the leaves where the spline has changed: those whose
  /// `is_known` is 0. Sets that to 0 also in each leaf where the choice changes.
  void update(const Space& space, const std::vector<double>& values,
              std::span<std::uint8_t> is_known);

  /// The waived sites that are spikes, and not yet suspect.
  [[nodiscard]] std::vector<std::uint32_t> new_spikes() const;

  /// Whether the share holds in every run, once each site that is not waived meets its tolerance.
  /// Walls and noise, whose tolerances are widened, may use up more than the allowance.
  [[nodiscard]] bool suffices() const;

 private:
  /// What the choice in a run changes.
  struct Changes {
    std::vector<std::uint32_t> waivers;
    std::vector<std::uint32_t> features;
  };

  [[nodiscard]] Range run(std::size_t number) const;
  Changes choose_in(std::size_t number);

  Problem& problem_;
  const Workers& workers_;
  /// The share that may miss.
  double share_;
  std::uint32_t run_length_;
  /// The surface less the height, in common tolerances.
  std::vector<float> residuals_;
  MissStructure structure_;
  std::vector<std::uint8_t> is_overdrawn_;
};

}  // namespace thbfit::detail
