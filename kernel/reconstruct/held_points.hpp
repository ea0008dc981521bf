#pragma once

#include "stream/messages.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

/// The points that a streamed fit holds: an even sample, and then those that passes have added.
class HeldPoints {
 public:
  HeldPoints() = default;
  explicit HeldPoints(std::vector<HeldPoint> sample);

  [[nodiscard]] std::size_t size() const { return points_.size(); }
  [[nodiscard]] std::size_t sample_size() const { return sample_size_; }
  [[nodiscard]] std::span<const Point3> points() const { return points_; }
  /// As `Options::point_tolerances`.
  [[nodiscard]] const std::vector<double>& tolerances() const { return tolerances_; }

  void add(const HeldPoint& held);
  /// Fills in those of its points that a check of this fit must know.
  void name_in(Order& order, const Reconstruction& fit) const;
  /// The sample without the outliers of a fit. It leaves nothing.
  std::vector<Point3> take_sample(const Summary& summary);

 private:
  std::vector<Point3> points_;
  std::vector<double> tolerances_;
  std::size_t sample_size_ = 0;
};

/// The worst of each bin, the worst first.
std::vector<Miss> worst_first(const Bins<Miss>& bins);

/// The misses to add where a check found more than `share` of the points to miss: in all if
/// `is_short`, and else by more than chance explains. Each takes the place of one that the fit gave
/// up. `rate` is the number to add for each miss that is too many. Any that is off by over `gross`
/// tolerances is added too.
std::vector<Miss> overdrawn_misses(const Tally& tally, double share, bool is_short, double rate,
                                   double gross);

}  // namespace thbfit::detail
