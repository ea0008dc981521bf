#pragma once

#include <span>

#include "chart/patch_feet.hpp"
#include "network/spaces.hpp"

namespace thbfit::detail {

/// Follows the points of a scan from one network to the next. At first it watches a sample of them.
class PointWatch {
 public:
  struct Entry {
    PatchFoot foot;
    double tolerance = 0;
    /// Of its pull; 0 for none.
    double weight = 0;
    bool is_watched = false;
    bool is_outlier = false;

    [[nodiscard]] bool is_missed() const { return !is_outlier && foot.distance > tolerance; }
  };

  /// The points must outlive this object.
  PointWatch(std::span<const Point3> points, std::span<const double> tolerances,
             const Workers& workers);

  [[nodiscard]] std::span<Entry> entries() { return entries_; }
  [[nodiscard]] std::span<const Entry> entries() const { return entries_; }
  [[nodiscard]] const Point3& point(std::size_t k) const { return points_[k]; }

  /// Finds the feet of the watched points, or of all. One that has none yet starts from the site of
  /// the nearest pull, which tells apart the two sides of a thin wall.
  void measure(const Atlas& atlas, std::span<const std::vector<Pull>> pulls, bool takes_all);
  /// Looks for nearer feet on the whole network.
  void search(const Atlas& atlas, std::span<const std::size_t> numbers);

 private:
  std::span<const Point3> points_;
  std::vector<Entry> entries_;
  const Workers& workers_;
};

}  // namespace thbfit::detail
